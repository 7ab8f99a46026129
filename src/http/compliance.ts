import { ComplianceMode } from '../../generated/compliance-mode.js';
import { MODE_TABLE, VIOLATION_TABLE } from '../../generated/compliance-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { InvalidArgumentError, quote } from '../base/errors.js';
import { checkValue, is, type Rule, suggest } from '../base/options.js';
import { BadMessageError } from './errors.js';

const VIOLATIONS = Object.values(ComplianceViolation);
const DEFAULT_MODES: readonly string[] = [ComplianceMode.SERVER_DEFAULT, ComplianceMode.CLIENT_DEFAULT];

/** One departure from the RFCs that a peer made. */
export interface ViolationReport {
  readonly violation: ComplianceViolation;
  /** False if the message was refused for it. */
  readonly allowed: boolean;
  readonly details: string;
}

/** Hears of each violation, whether it was allowed or refused. */
export type ViolationListener = (report: ViolationReport) => void;

/**
 * The violations that are let through.
 *
 * @example
 * HttpCompliance.from('RFC7230,MULTILINE_FIELD_VALUE,-HTTP_0_9').allows('MULTILINE_FIELD_VALUE'); // true
 */
export class HttpCompliance {
  static readonly #modes = new Map<string, HttpCompliance>(
    Object.values(ComplianceMode).map((mode) => [mode, new HttpCompliance(mode, mode, new Map())]),
  );

  readonly name: string;
  readonly #allowed: ReadonlySet<string>;
  /** The violations that the description lists after its mode, each with whether it is allowed. */
  readonly #listed: ReadonlyMap<string, boolean>;
  readonly #extendsDefault: boolean;

  private constructor(name: string, base: string, listed: ReadonlyMap<string, boolean>) {
    const inherited = allowedByBase(base);
    this.name = name;
    this.#allowed = new Set(VIOLATIONS.filter((violation) => listed.get(violation) ?? inherited.includes(violation)));
    this.#listed = listed;
    this.#extendsDefault = DEFAULT_MODES.includes(base);
  }

  /**
   * Reads a comma-separated description: a mode (or `0` for no violation, `*` for all), then violations to allow
   * and, after a minus, to refuse.
   */
  static from(description: string | HttpCompliance = ComplianceMode.RFC9112): HttpCompliance {
    if (description instanceof HttpCompliance) return description;
    checkValue('A compliance mode', description, COMPLIANCE_RULE);
    const mode = HttpCompliance.#modes.get(description);
    if (mode) return mode;
    const [base = '', ...changes] = description.split(',').map((part) => part.trim());
    const listed = new Map<string, boolean>();
    for (const change of changes) {
      const violation = change.replace(/^-/, '');
      if (!Object.hasOwn(VIOLATION_TABLE, violation)) {
        throw new InvalidArgumentError(
          `Unknown compliance violation ${quote(violation)}. ${suggest(violation, VIOLATIONS)}`,
        );
      }
      listed.set(violation, violation === change);
    }
    return new HttpCompliance(description, base, listed);
  }

  get allowed(): ComplianceViolation[] {
    return VIOLATIONS.filter((violation) => this.#allowed.has(violation));
  }

  allows(violation: ComplianceViolation | `${ComplianceViolation}`): boolean {
    return this.#allowed.has(violation);
  }

  /**
   * Whether the description itself allows `violation`: it lists it, or starts with `*` or with a mode that allows it.
   * False for what only `SERVER_DEFAULT` or `CLIENT_DEFAULT` allows, which the application may not be prepared for.
   *
   * @example
   * HttpCompliance.from('SERVER_DEFAULT').allowsByName('AMBIGUOUS_PATH_SEPARATOR'); // false
   * HttpCompliance.from('SERVER_DEFAULT,AMBIGUOUS_PATH_SEPARATOR').allowsByName('AMBIGUOUS_PATH_SEPARATOR'); // true
   */
  allowsByName(violation: ComplianceViolation | `${ComplianceViolation}`): boolean {
    return this.#listed.get(violation) ?? (!this.#extendsDefault && this.allows(violation));
  }

  /** @internal Whether `violation` is judged apart from the wider violation that it is a special case of. */
  singlesOut(violation: ComplianceViolation): boolean {
    return this.#extendsDefault || this.#listed.has(violation);
  }

  /** @internal Tells `listener` of a violation, and throws the refusal unless it is allowed. `status` defaults to 400. */
  tolerate(
    violation: ComplianceViolation,
    details: string,
    listener: ViolationListener | undefined,
    status?: number,
  ): void {
    judge({ violation, allowed: this.allows(violation), details }, listener, status);
  }

  /** @internal As `tolerate`, for a case that the default modes do not cover. */
  tolerateByName(violation: ComplianceViolation, details: string, listener: ViolationListener | undefined): void {
    judge({ violation, allowed: this.allowsByName(violation), details }, listener);
  }

  toString(): string {
    return this.name;
  }
}

function judge(report: ViolationReport, listener: ViolationListener | undefined, status?: number): void {
  const { violation, allowed, details } = report;
  listener?.(report);
  if (!allowed) throw new BadMessageError(`${violation}: ${details}`, { violation, status });
}

function allowedByBase(base: string): readonly string[] {
  if (base === '0') return [];
  if (base === '*') return VIOLATIONS;
  if (Object.hasOwn(MODE_TABLE, base)) return MODE_TABLE[base as ComplianceMode].allows;
  const hint = suggest(base, Object.values(ComplianceMode));
  throw new InvalidArgumentError(`Unknown compliance mode ${quote(base)}. ${hint}`);
}

export const COMPLIANCE_RULE: Rule = is.rule(
  'a string such as "RFC9112,LF_HEADER_TERMINATION", or an HttpCompliance',
  (value) => typeof value === 'string' || value instanceof HttpCompliance,
);
