import type { ComplianceViolation } from '../../generated/compliance-violation.js';
import { affectsFraming } from '../constants/violations.js';
import type { HttpCompliance, ViolationListener } from '../http/compliance.js';

/** Applies a compliance mode to one connection, and remembers whether its framing ever needed it. */
export class Leniency {
  readonly compliance: HttpCompliance;
  readonly #listener: ViolationListener | undefined;
  /** Another parser on the path may have cut the messages elsewhere, so the connection must not be reused. */
  wasNeededForFraming = false;

  constructor(compliance: HttpCompliance, listener: ViolationListener | undefined) {
    this.compliance = compliance;
    this.#listener = listener;
  }

  /** Reports the violation, and throws unless it is allowed. A refusal has `status`, or else 400. */
  tolerate(violation: ComplianceViolation, details: string, status?: number): void {
    this.compliance.tolerate(violation, details, this.#listener, status);
    this.#note(violation);
  }

  /** As `tolerate`, but it is not enough that a default mode allows the violation. */
  tolerateByName(violation: ComplianceViolation, details: string): void {
    this.compliance.tolerateByName(violation, details, this.#listener);
    this.#note(violation);
  }

  #note(violation: ComplianceViolation): void {
    if (affectsFraming(violation)) this.wasNeededForFraming = true;
  }
}
