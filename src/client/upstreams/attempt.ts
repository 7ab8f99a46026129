import { performance } from 'node:perf_hooks';
import { HttpStatus } from '../../../generated/http-status.js';
import { isEventStream } from '../../http/semantics.js';
import type { Lease } from '../../pool/entry.js';
import type { ClientRequest } from '../request/client-request.js';
import type { ClientResponse } from '../response/client-response.js';
import { isGatewayStatus, isServersFault, isUnreachable } from './faults.js';
import type { Fleet } from './fleet.js';
import type { Member } from './member.js';
import type { Alternatives, Tries } from './tries.js';

/** One request at one endpoint, until its response or tunnel ends. It tells the fleet how that went. */
export class Attempt implements Alternatives {
  readonly member: Member;
  readonly skipsWait = true;
  readonly #fleet: Fleet;
  readonly #request: ClientRequest;
  readonly #tries: Tries;
  readonly #lease: Lease<Member>;
  readonly #startedAt = performance.now();
  readonly #isTrial: boolean;

  constructor(fleet: Fleet, request: ClientRequest, tries: Tries, pinned: Member | undefined) {
    this.#fleet = fleet;
    this.#request = request;
    this.#tries = tries;
    this.#lease = fleet.acquire(request, request.options.poolKey, tries.avoided, pinned, this.#startedAt);
    this.member = this.#lease.value;
    this.#isTrial = this.member.health.isOnTrial;
    if (tries.count++ === 0) fleet.budget.onRequest(this.#startedAt);
    tries.avoided.push(this.member);
    tries.endpoints = this;
  }

  get hasOthers(): boolean {
    return this.#fleet.chooser.hasOthers(this.#tries.avoided);
  }

  /** What a dead or ejected endpoint had under way moves for free: that is the fleet's usual load, and it happens once. */
  takeRetry(): boolean {
    const { isEjected, changedAt } = this.member.health;
    const isEvacuated =
      isEjected && changedAt >= this.#startedAt && this.#fleet.members.some(({ state }) => state === 'up');
    return isEvacuated || this.#fleet.budget.take();
  }

  onResponse(response: ClientResponse): void {
    const { status, headers } = response;
    const { member } = this;
    const duration = performance.now() - this.#startedAt;
    const isError = status >= HttpStatus.INTERNAL_SERVER_ERROR;
    this.#fleet.chooser.onSilenceEnded(member, this.#startedAt);
    const { avoided } = this.#tries;
    if (status < HttpStatus.BAD_REQUEST) avoided.splice(avoided.lastIndexOf(member), 1);
    if (status === HttpStatus.UNAUTHORIZED) this.#tries.challenger = member;
    // An event stream is meant to outlast any timeout, so its head is all that can be judged.
    const isJudgedAtEnd = !isGatewayStatus(status) && !response.tunnel && !isEventStream(headers);
    if (!isJudgedAtEnd) this.#judge(isGatewayStatus(status) ? `status ${status}` : undefined);
    response.endpoint = member;
    response.whenEnded((error) => {
      const isCutShort = isJudgedAtEnd && error !== undefined && isServersFault(error, this.#request);
      if (isJudgedAtEnd) this.#judge(isCutShort ? error.message : undefined);
      this.#fleet.release(this.#lease, { duration, failed: isError || isCutShort, status, error });
    });
  }

  onError(error: Error): void {
    const duration = performance.now() - this.#startedAt;
    const failed = isServersFault(error, this.#request);
    this.#fleet.chooser.onSilenceEnded(this.member);
    if (!failed) this.#repeatUndecidedTrial();
    else if (isUnreachable(error)) this.#fleet.detector.onUnreachable(this.member, error.message, this.#startedAt);
    else this.#judge(error.message);
    this.#fleet.release(this.#lease, { duration, failed, status: undefined, error });
  }

  #judge(failure: string | undefined): void {
    const { detector } = this.#fleet;
    if (failure === undefined) detector.onSuccess(this.member, this.#request.target, this.#startedAt);
    else detector.onFailure(this.member, failure, this.#request.target, this.#startedAt);
    this.#repeatUndecidedTrial();
  }

  #repeatUndecidedTrial(): void {
    if (!this.#isTrial || !this.member.health.isOnTrial) return;
    this.#fleet.detector.repeatTrial(this.member);
    this.#fleet.chooser.onChange();
  }
}
