import { MODE_TABLE, VIOLATION_DESCRIPTIONS, VIOLATION_FRAMING } from '../../generated/compliance-table.js';
import type { ComplianceViolation } from '../../generated/compliance-violation.js';
import type { ProjectMode, ProjectSpec, ProjectViolation } from './project-spec.js';
import { SpecTable } from './registered-specs.js';

type ViolationFacts = Omit<ProjectViolation, 'name'>;
type ModeFacts = Omit<ProjectMode, 'name'>;

/** A built-in name stays as it is, whatever a project says. */
function combine<Facts>(
  builtIn: Record<string, Facts>,
  own: readonly (Facts & { name: string })[],
): Map<string, Facts> {
  const table = new Map(Object.entries(builtIn));
  for (const entry of own) {
    if (!Object.hasOwn(builtIn, entry.name)) table.set(entry.name, { ...table.get(entry.name), ...entry });
  }
  return table;
}

function tablesOf(specs: readonly ProjectSpec[]) {
  const violations = specs.flatMap((spec) => spec.violations ?? []);
  const modes = specs.flatMap((spec) => spec.modes ?? []);
  const builtIn = Object.entries(VIOLATION_FRAMING).map(([name, framing]) => [name, { framing }]);
  return {
    violations: combine<ViolationFacts>(Object.fromEntries(builtIn), violations),
    modes: combine<ModeFacts>(MODE_TABLE, modes),
  };
}

const BUILT_IN = /* @__PURE__ */ tablesOf([]);
const WITH_PROJECT = /* @__PURE__ */ new SpecTable(tablesOf);

/** The built-in violations, then the project's. */
export function knownViolations(): ReadonlyMap<string, ViolationFacts> {
  return (WITH_PROJECT.current ?? BUILT_IN).violations;
}

/** The built-in compliance modes, then the project's. */
export function knownModes(): ReadonlyMap<string, ModeFacts> {
  return (WITH_PROJECT.current ?? BUILT_IN).modes;
}

/** Whether another parser on the path may have cut the messages elsewhere, so that the connection must not be reused. */
export function affectsFraming(violation: string): boolean {
  return knownViolations().get(violation)?.framing ?? false;
}

/** The sentence with which the spec describes a violation, built in or a project's. */
export function describeViolation(violation: ComplianceViolation | `${ComplianceViolation}`): string | undefined {
  if (Object.hasOwn(VIOLATION_DESCRIPTIONS, violation)) return VIOLATION_DESCRIPTIONS[violation];
  return knownViolations().get(violation)?.description;
}
