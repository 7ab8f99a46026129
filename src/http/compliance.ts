import { ComplianceMode } from '../../generated/compliance-mode.js';
import { MODE_TABLE } from '../../generated/compliance-table.js';
import type { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpStatus } from '../../generated/http-status.js';
import { InvalidArgumentError, quote } from '../base/errors.js';
import { checkValue, is, type Rule, suggest } from '../base/options.js';
import { knownModes, knownViolations } from '../constants/violations.js';
import { BadMessageError } from './errors.js';
import { HEAD_CHECKS, type HeadCheck, prepareHeadCheck, runHeadCheck } from './head-checks.js';
import type { RequestMetaData, ResponseMetaData } from './meta-data.js';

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
  /** What the mode that the description starts with allows. `*` also covers violations that are declared later. */
  readonly #inherited: ReadonlySet<string> | '*';
  /** The violations that the description lists after its mode, each with whether it is allowed. */
  readonly #listed: ReadonlyMap<string, boolean>;
  readonly #base: string;
  readonly #extendsDefault: boolean;
  /** The head checks of one server or client. */
  #ownChecks: readonly HeadCheck[] = [];

  private constructor(name: string, base: string, listed: ReadonlyMap<string, boolean>) {
    this.name = name;
    this.#base = base;
    this.#inherited = base === '*' ? base : new Set(allowedByBase(base));
    this.#listed = listed;
    this.#extendsDefault = DEFAULT_MODES.includes(base);
  }

  /**
   * Reads a comma-separated description: a mode (or `0` for no violation, `*` for all), then violations to allow
   * and, after a minus, to refuse. There, a project's mode stands for all the violations that it allows.
   */
  static from(description: string | HttpCompliance = ComplianceMode.RFC9112): HttpCompliance {
    if (description instanceof HttpCompliance) return description;
    checkValue('A compliance mode', description, COMPLIANCE_RULE);
    const mode = HttpCompliance.#modes.get(description);
    if (mode) return mode;
    const [base = '', ...changes] = description.split(',').map((part) => part.trim());
    const listed = new Map<string, boolean>();
    for (const change of changes) {
      const name = change.replace(/^-/, '');
      for (const violation of violationsNamed(name)) listed.set(violation, name === change);
    }
    return new HttpCompliance(description, base, listed);
  }

  get allowed(): ComplianceViolation[] {
    return ([...knownViolations().keys()] as ComplianceViolation[]).filter((violation) => this.allows(violation));
  }

  allows(violation: ComplianceViolation | `${ComplianceViolation}`): boolean {
    const inherited = this.#inherited;
    return (
      this.#listed.get(violation) ?? (inherited === '*' ? knownViolations().has(violation) : inherited.has(violation))
    );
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

  /**
   * Runs the registered head checks, as servers and clients do. Call it for the heads from an `HttpParser` or an
   * `Http2Session` of your own. Throws a `BadMessageError` for the first violation that is refused.
   */
  checkHead(head: RequestMetaData | ResponseMetaData, onViolation?: ViolationListener): void {
    const own = this.#ownChecks;
    const registered = HEAD_CHECKS.current.filter(({ violation }) => !own.some((each) => each.violation === violation));
    for (const check of [...registered, ...own]) {
      const details = runHeadCheck(check, head);
      if (details === undefined) continue;
      // Whoever relays a bad response owes its own client a 502.
      const status = 'method' in head ? check.status : HttpStatus.BAD_GATEWAY;
      this.tolerate(check.violation as ComplianceViolation, details, onViolation, status);
    }
  }

  /** @internal A copy that also runs `checks`, each in place of a registered one for the same violation. */
  withHeadChecks(checks: readonly HeadCheck[] | undefined): HttpCompliance {
    if (checks === undefined) return this;
    for (const [index, check] of checks.entries()) {
      prepareHeadCheck(`headChecks[${index}]`, check, checks.slice(0, index));
    }
    const copy = new HttpCompliance(this.name, this.#base, this.#listed);
    copy.#ownChecks = [...checks];
    return copy;
  }

  /** @internal */
  get hasHeadChecks(): boolean {
    return this.#ownChecks.length > 0 || HEAD_CHECKS.current.length > 0;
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
  const mode = knownModes().get(base);
  if (mode) return mode.allows;
  throw new InvalidArgumentError(`Unknown compliance mode ${quote(base)}. ${suggest(base, [...knownModes().keys()])}`);
}

function violationsNamed(name: string): readonly string[] {
  if (knownViolations().has(name)) return [name];
  const mode = Object.hasOwn(MODE_TABLE, name) ? undefined : knownModes().get(name);
  if (mode) return mode.allows;
  const hint = suggest(name, [...knownViolations().keys()]);
  throw new InvalidArgumentError(`Unknown compliance violation ${quote(name)}. ${hint}`);
}

export const COMPLIANCE_RULE: Rule = is.rule(
  'a string such as "RFC9112,LF_HEADER_TERMINATION", or an HttpCompliance',
  (value) => typeof value === 'string' || value instanceof HttpCompliance,
);
