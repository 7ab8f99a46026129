import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { FRAMING_HEADERS } from '../../generated/header-group-table.js';
import type { HeaderInfo } from '../../generated/header-table.js';
import { InvalidArgumentError, PierheadError, quote } from '../base/errors.js';
import { suggest } from '../base/options.js';
import { findHeader, isInGroup } from './known-headers.js';
import { DESCRIPTIVE_KEYS, factText, type ProjectHeader, type ProjectSpec } from './project-spec.js';
import { SPECS } from './registered-specs.js';
import { checkLayout, type EntryOf, type ListName } from './spec-rules.js';
import { hasShape } from './value-shape.js';

/** The key that makes two entries of a list the same thing. */
const IDENTITIES: { readonly [Name in ListName]: keyof EntryOf<Name> } = {
  headers: 'name',
  methods: 'name',
  statuses: 'code',
  violations: 'name',
  modes: 'name',
  frames: 'type',
  settings: 'id',
  errorCodes: 'code',
  http3Frames: 'type',
  http3Settings: 'id',
  http3ErrorCodes: 'code',
  strategies: 'name',
};

/**
 * Gives a project's facts to Pierhead. The module that `pierhead codegen` writes calls this when it is imported.
 * Several specs may name the same thing, as long as they do not contradict each other.
 *
 * @returns A function that undoes the registration.
 * @example
 * const undo = registerSpec({ format: 1, headers: [{ name: 'Berth-Key', sensitive: true }] });
 */
export function registerSpec(spec: ProjectSpec): () => void {
  checkLayout(spec);
  // A copy, so that a later change to the argument cannot bypass the checks.
  const copy: ProjectSpec = { ...JSON.parse(JSON.stringify(spec)), compilePattern: spec.compilePattern };
  for (const header of copy.headers ?? []) checkFraming(header);
  for (const { code, redirect } of copy.statuses ?? []) {
    if (redirect && Math.floor(code / 100) !== 3) {
      throw new InvalidArgumentError(`Status ${code} cannot have "redirect": that needs a 3xx status`);
    }
  }
  checkModes(copy);
  for (const list of Object.keys(IDENTITIES) as ListName[]) checkAgreement(list, [...SPECS.current, copy]);
  return SPECS.add(copy);
}

function checkFraming(header: ProjectHeader): void {
  const builtIn = findHeader(header.name);
  if (!builtIn || !isInGroup(FRAMING_HEADERS, builtIn.lowerCaseName)) return;
  for (const [fact, value] of Object.entries(header)) {
    const isFixed = fact in builtIn ? fact !== 'sensitive' : hasShape({ [fact]: value });
    if (!isFixed || value === builtIn[fact as keyof HeaderInfo]) continue;
    throw new InvalidArgumentError(
      `${quote(fact)} of ${builtIn.header} cannot be changed, because framing depends on it`,
    );
  }
}

function checkModes(spec: ProjectSpec): void {
  const declared = [...SPECS.current, spec].flatMap(({ violations = [] }) => violations.map(({ name }) => name));
  const known = [...Object.values(ComplianceViolation), ...declared];
  for (const { name, allows } of spec.modes ?? []) {
    const unknown = allows.find((violation) => !known.includes(violation));
    if (unknown === undefined) continue;
    const problem = `The mode ${quote(name)} allows the unknown violation ${quote(unknown)}.`;
    throw new InvalidArgumentError(`${problem} ${suggest(unknown, known)}`);
  }
}

/** A library and the app that uses it may both declare a name. Each may state facts that the other leaves out. */
function checkAgreement(list: ListName, specs: readonly ProjectSpec[]): void {
  const stated = new Map<string, string>();
  for (const entry of specs.flatMap((spec): readonly object[] => spec[list] ?? [])) {
    const name = String(Reflect.get(entry, IDENTITIES[list]));
    for (const [fact, value] of Object.entries(statedFacts(list, entry))) {
      if (fact === IDENTITIES[list] || DESCRIPTIVE_KEYS.includes(fact)) continue;
      const key = `${list === 'headers' ? name.toLowerCase() : name} ${fact}`;
      const text = factText(fact, value);
      const earlier = stated.get(key) ?? text;
      if (earlier !== text) {
        const message = `${quote(name)} is already registered in ${list} with ${fact} ${earlier}, not ${text}`;
        throw new PierheadError('ERR_DUPLICATE_PLUGIN', `${message}. Make the specs agree.`);
      }
      stated.set(key, text);
    }
  }
}

/** Code that was generated with a `type` relies on the form of its value, so there it also counts that a shape is absent. */
function statedFacts(list: ListName, entry: object): object {
  const absent = Object.fromEntries(
    ['item', 'items', 'members'].filter((key) => !(key in entry)).map((key) => [key, null]),
  );
  return list === 'headers' && 'type' in entry ? { ...entry, ...absent } : entry;
}

/** The registered specs, oldest first. It is the same array until a registration changes. */
export function registeredSpecs(): readonly ProjectSpec[] {
  return SPECS.current;
}
