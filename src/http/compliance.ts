import { ComplianceMode } from '../../generated/compliance-mode.js';
import { MODE_TABLE, VIOLATION_TABLE } from '../../generated/compliance-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { InvalidArgumentError, quote } from '../base/errors.js';
import { checkValue, is, type Rule, suggest } from '../base/options.js';
import { BadMessageError } from './errors.js';

const VIOLATIONS = Object.values(ComplianceViolation);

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
    Object.values(ComplianceMode).map((mode) => [mode, new HttpCompliance(mode, MODE_TABLE[mode].allows)]),
  );

  readonly name: string;
  readonly #allowed: ReadonlySet<string>;

  private constructor(name: string, allowed: Iterable<string>) {
    this.name = name;
    this.#allowed = new Set(allowed);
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
    const allowed = new Set<string>(HttpCompliance.#allowedByBase(base));
    for (const change of changes) {
      const violation = change.replace(/^-/, '');
      if (!Object.hasOwn(VIOLATION_TABLE, violation)) {
        throw new InvalidArgumentError(`${quote(violation)} is no violation. ${suggest(violation, VIOLATIONS)}`);
      }
      if (violation === change) allowed.add(violation);
      else allowed.delete(violation);
    }
    return new HttpCompliance(description, allowed);
  }

  static #allowedByBase(base: string): readonly string[] {
    if (base === '0') return [];
    if (base === '*') return VIOLATIONS;
    const mode = HttpCompliance.#modes.get(base);
    if (mode) return mode.allowed;
    const hint = suggest(base, Object.values(ComplianceMode));
    throw new InvalidArgumentError(`Compliance starts with a mode, and ${quote(base)} is none. ${hint}`);
  }

  get allowed(): ComplianceViolation[] {
    return VIOLATIONS.filter((violation) => this.#allowed.has(violation));
  }

  allows(violation: ComplianceViolation | `${ComplianceViolation}`): boolean {
    return this.#allowed.has(violation);
  }

  /** @internal Tells `listener` of a violation, and throws the refusal unless it is allowed. */
  tolerate(violation: ComplianceViolation, details: string, listener: ViolationListener | undefined): void {
    const allowed = this.allows(violation);
    listener?.({ violation, allowed, details });
    if (!allowed) throw new BadMessageError(`${violation}: ${details}`, { violation });
  }

  toString(): string {
    return this.name;
  }
}

export const COMPLIANCE_RULE: Rule = is.rule(
  'a string such as "RFC9112,LF_HEADER_TERMINATION", or an HttpCompliance',
  (value) => typeof value === 'string' || value instanceof HttpCompliance,
);
