import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import type { ErrorCode } from '../../base/errors.js';
import { BadMessageError } from '../errors.js';

/** Applies a compliance mode to the content of one message. A `ServerRequest` is one. */
export interface ViolationChecker {
  /** Reports the violation, and throws a `BadMessageError` unless it is allowed. */
  checkViolation(violation: ComplianceViolation, details: string): void;
}

/** The error code and status of a refusal. The status is 400 unless given. */
export interface Refusal {
  readonly code: ErrorCode;
  readonly status?: number;
}

/** As `checker.checkViolation`, but a refusal has the code and status that suit the kind of content. */
export function tolerate(
  checker: ViolationChecker,
  violation: ComplianceViolation,
  details: string,
  refusal: Refusal,
): void {
  try {
    checker.checkViolation(violation, details);
  } catch (thrown) {
    throw thrown instanceof BadMessageError ? new BadMessageError(thrown.message, { ...refusal, violation }) : thrown;
  }
}

/** Reports each allowed violation once, however many pieces of the content repeat it. */
export function reportingOnce(checker: ViolationChecker): ViolationChecker {
  const allowed = new Set<ComplianceViolation>();
  return {
    checkViolation(violation, details) {
      if (allowed.has(violation)) return;
      checker.checkViolation(violation, details);
      allowed.add(violation);
    },
  };
}
