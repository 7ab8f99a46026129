import type { ComplianceViolation } from '../../generated/compliance-violation.js';
import { isPromiseLike, noop } from '../base/callback.js';
import { describeValue, InvalidArgumentError, PierheadError, quote } from '../base/errors.js';
import { checkOptions, is, type Rule, type Rules, suggest } from '../base/options.js';
import { Registrations } from '../base/registrations.js';
import { describeViolation, knownViolations } from '../constants/violations.js';
import type { RequestMetaData, ResponseMetaData } from './meta-data.js';

/**
 * Looks for one violation in the heads that a peer sends. Its functions return `true` or a text with details if they
 * find it, and otherwise `false` or nothing.
 */
export interface HeadCheck {
  readonly violation: ComplianceViolation | `${ComplianceViolation}`;
  /** Is called for each request that a server receives, before any handler. */
  request?(head: RequestMetaData): string | boolean | undefined;
  /** Is called for each final response that a client receives. */
  response?(head: ResponseMetaData): string | boolean | undefined;
  /** The status with which a server refuses the request. 400 by default. */
  readonly status?: number;
}

const RULES: Rules<HeadCheck> = {
  violation: is.required(is.string),
  request: is.function,
  response: is.function,
  status: is.integer(400, 599),
};

/** Looked up at registration, so that a bundle without head checks leaves the descriptions out. */
const descriptions = new WeakMap<HeadCheck, string | undefined>();

export const HEAD_CHECKS = new Registrations<HeadCheck>();

/**
 * Makes every server and client of the process look for a violation in every head, in all versions of HTTP. The compliance mode decides
 * whether it is allowed, and `onViolation` is called either way. The option `headChecks` does that for one of them.
 *
 * @returns A function that undoes the registration.
 * @example
 * registerHeadCheck({
 *   violation: ComplianceViolation.MISSING_BERTH_KEY,
 *   request: ({ fields }) => !fields.contains(HttpHeader.BERTH_KEY),
 * });
 */
export function registerHeadCheck(check: HeadCheck): () => void {
  prepareHeadCheck('registerHeadCheck()', check, HEAD_CHECKS.current);
  return HEAD_CHECKS.add(check);
}

export const HEAD_CHECKS_RULE: Rule = is.arrayOf(is.object);

/** Refuses a check that is malformed, or that looks for the same violation as one of `others`. */
export function prepareHeadCheck(owner: string, check: HeadCheck, others: readonly HeadCheck[]): void {
  checkOptions(owner, check, RULES);
  const { violation } = check;
  if (!knownViolations().has(violation)) {
    const hint = suggest(violation, [...knownViolations().keys()]);
    throw new InvalidArgumentError(
      `Unknown compliance violation ${quote(violation)}. Declare it in spec/compliance.json, and import the generated code first. ${hint}`,
    );
  }
  if (!check.request && !check.response) {
    throw new InvalidArgumentError(`The head check for ${violation} needs a request or a response function`);
  }
  if (others.some((each) => each.violation === violation)) {
    throw new PierheadError('ERR_DUPLICATE_PLUGIN', `A head check for ${violation} is already registered`);
  }
  descriptions.set(check, describeViolation(violation));
}

/** The details of the violation, if `check` finds it in `head`. */
export function runHeadCheck(check: HeadCheck, head: RequestMetaData | ResponseMetaData): string | undefined {
  const result: unknown = 'method' in head ? check.request?.(head) : check.response?.(head);
  if (!result) return undefined;
  if (typeof result === 'string') return result;
  if (result === true) return descriptions.get(check) ?? 'found by a head check';
  if (isPromiseLike(result)) result.then(noop, noop);
  const returned = isPromiseLike(result) ? 'a promise' : describeValue(result);
  throw new InvalidArgumentError(
    `The head check for ${check.violation} must return a string, a boolean or nothing, not ${returned}`,
  );
}
