import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Abortable } from '../../base/abort-watch.js';
import { ignorable, noop } from '../../base/callback.js';
import { describeValue, InvalidArgumentError } from '../../base/errors.js';
import { isFetchResponse } from '../../http/fetch-response.js';
import { ClientRequest } from '../request/client-request.js';
import type { RequestContent } from '../request/request-content.js';
import { enforceLimits, exceededLimit } from '../request/request-limits.js';
import { bodyNotReplayable } from '../request/stream-content.js';
import { ClientResponse, type ResponseDefaults } from '../response/client-response.js';
import { fromFetchResponse } from '../response/fetch-response.js';
import { LocalContent } from '../response/local-content.js';
import type { Interceptor, SendRequest } from './interceptor.js';

/**
 * One call of a user's interceptor. It applies the request's `timeout` and `signal` while the interceptor has the
 * request, and frees the responses and bodies that the interceptor drops.
 */
export class Invocation implements Abortable {
  /** A copy, so that the interceptor's changes do not show in another hop or attempt. */
  readonly #request: ClientRequest;
  readonly #send: SendRequest;
  readonly #defaults: ResponseDefaults;
  readonly #running: Set<Abortable>;
  /** What `next` has given, and has not been discarded. */
  #received: ClientResponse[] = [];
  /** The bodies that the interceptor put in place of the request's. */
  readonly #newBodies = new Set<RequestContent>();
  /** Calls of `next` that have not settled. Each applies the limits itself, and the interceptor may catch that error. */
  #sending = 0;
  /** Whether a 2xx has answered a streamed body. It may have overtaken the upload, which then goes on. */
  #mayBeUploading = false;
  #stopEnforcing: () => void = noop;
  #reject: (reason: unknown) => void = noop;

  constructor(request: ClientRequest, send: SendRequest, defaults: ResponseDefaults, running: Set<Abortable>) {
    this.#request = request.with();
    this.#send = send;
    this.#defaults = defaults;
    this.#running = running;
  }

  run(interceptor: Interceptor): Promise<ClientResponse> {
    return new Promise((resolve, reject) => {
      const exceeded = exceededLimit(this.#request);
      if (exceeded) throw exceeded;
      this.#reject = reject;
      this.#running.add(this);
      this.#answer(interceptor).then(resolve, (thrown: unknown) => this.abort(thrown));
      this.#updateLimits();
    });
  }

  abort(reason: unknown): void {
    if (!this.#end()) return;
    for (const response of this.#received) response.discard();
    this.#discardBodies(false);
    this.#reject(reason);
  }

  #isRunning(): boolean {
    return this.#running.has(this);
  }

  async #answer(interceptor: Interceptor): Promise<ClientResponse> {
    const response = this.#toResponse(await interceptor(this.#request, this.#next));
    if (this.#end()) this.#releaseAllBut(response);
    else response.discard();
    return response;
  }

  #toResponse(result: unknown): ClientResponse {
    // A copy can be streamed even though the interceptor, or an earlier caller, has read the body.
    if (result instanceof ClientResponse) return result.isGathered ? result.with() : result;
    if (isFetchResponse(result)) return fromFetchResponse(result, this.#request, this.#defaults, this.#received);
    const expected = 'what next(request) gave it, a copy from response.with(), or a Response';
    throw new InvalidArgumentError(`An interceptor must return ${expected}, not ${describeValue(result)}`);
  }

  readonly #next: SendRequest = async (request) => {
    if (!(request instanceof ClientRequest)) {
      const expected = 'the request, or a copy from request.with()';
      throw new InvalidArgumentError(`An interceptor must pass next() ${expected}, not ${describeValue(request)}`);
    }
    const refusal = exceededLimit(request) ?? (request.isReplayable ? undefined : bodyNotReplayable());
    // In a later turn, so that an interceptor that retries in a loop cannot keep the timers from running.
    if (refusal) throw await nextTurn(refusal);
    const { body } = request;
    if (body && body !== this.#request.body) this.#newBodies.add(body);
    // An earlier response may hold the only connection that the pool allows.
    this.#discardUnread();
    this.#sending++;
    this.#updateLimits();
    try {
      const response = await this.#send(request);
      this.#mayBeUploading ||= response.ok && body !== undefined && body.whole === undefined;
      this.#received.push(response);
      // A request in the background, as to refresh a cache. The interceptor has this turn to begin reading.
      if (!this.#isRunning()) setImmediate(() => response.isUnread && response.discard());
      return response;
    } finally {
      this.#sending--;
      this.#updateLimits();
    }
  };

  #updateLimits(): void {
    this.#stopEnforcing();
    const isOwnTime = this.#isRunning() && this.#sending === 0;
    this.#stopEnforcing = isOwnTime ? enforceLimits(this.#request, 'an interceptor', this) : noop;
  }

  /** Returns false if it had ended before. */
  #end(): boolean {
    this.#stopEnforcing();
    return this.#running.delete(this);
  }

  #releaseAllBut(answer: ClientResponse): void {
    const owner = answer.bodyOwner;
    const isPassedOn = this.#received.some(({ bodyOwner }) => bodyOwner === owner);
    this.#received = this.#received.filter(({ bodyOwner }) => bodyOwner !== owner);
    if (isPassedOn || !(owner instanceof LocalContent)) {
      this.#release(answer, undefined);
      return;
    }
    // The interceptor's own body may be made from the other responses, or from the request's body, until it ends.
    const stop = enforceLimits(this.#request, 'a body from an interceptor', owner);
    ignorable(owner.finished.then((error) => this.#release(answer, error)).finally(stop));
  }

  #release(answer: ClientResponse, failure: Error | undefined): void {
    if (failure) for (const response of this.#received) response.discard();
    else this.#discardUnread();
    this.#discardBodies(answer.ok);
  }

  #discardUnread(): void {
    for (const response of this.#received) if (response.isUnread) response.discard();
    this.#received = this.#received.filter(({ isUnread }) => !isUnread);
  }

  /** After a refusal or a failure, the request's own body is left to the interceptors outside, which may resend it. */
  #discardBodies(isAccepted: boolean): void {
    if (this.#mayBeUploading || this.#sending > 0) return;
    for (const body of this.#newBodies) body.discardIfUnread();
    if (isAccepted) this.#request.body?.discardIfUnread();
  }
}
