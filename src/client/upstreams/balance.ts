import { toError } from '../../base/errors.js';
import { notify } from '../../base/notify.js';
import { is, type Rules } from '../../base/options.js';
import { describeError, tracePool, traceRetry } from '../../base/trace.js';
import { logsInConnection } from '../../http/connection-login.js';
import type { Endpoint } from '../../pool/endpoint.js';
import type { ClientRequest } from '../request/client-request.js';
import { describeRequest, requestError } from '../request/request-error.js';
import type { ClientResponse } from '../response/client-response.js';
import { Attempt } from './attempt.js';
import { isLost, isUnreachable } from './faults.js';
import type { Fleet } from './fleet.js';
import type { Member } from './member.js';
import { Tries } from './tries.js';
import { UPSTREAMS_RULE, type Upstreams } from './upstreams.js';

/** Sends a request to one of `upstreams`, in place of the origin of its URL. */
export interface RoundTripOptions {
  upstreams: Upstreams;
  /** Is taken without asking the strategy, while it is up and has not failed this request. */
  prefer?: Endpoint | undefined;
  /** A try has ended in an error. `isRepeated` says that another endpoint gets the request at once. */
  onEndpointError?: ((failure: EndpointError) => void) | undefined;
}

/** The error of one try. */
export interface EndpointError {
  readonly endpoint: Endpoint;
  readonly error: Error;
  /** Whether this error has taken the endpoint down. */
  readonly isEjection: boolean;
  readonly isRepeated: boolean;
}

export const ROUND_TRIP_RULES: Rules<RoundTripOptions> = {
  upstreams: is.required(UPSTREAMS_RULE),
  prefer: is.object,
  onEndpointError: is.function,
};

/** So that a request does not visit a thousand dead endpoints. */
const MAX_TRIES = 20;

/**
 * Sends `request` to one endpoint after another, for as long as that cannot make anything happen twice.
 * @param logsIn Whether the client's own fields log in the connection.
 */
export async function balance(
  request: ClientRequest,
  options: RoundTripOptions,
  logsIn: boolean,
  sendTo: (member: Member) => Promise<ClientResponse>,
): Promise<ClientResponse> {
  const { fleet } = options.upstreams;
  const discovered = options.upstreams.whenDiscovered();
  if (discovered) {
    const fail = (thrown: unknown): Promise<never> => Promise.reject(requestError(toError(thrown), request, 'prepare'));
    await request.waitFor(discovered.catch(fail), 'discovery');
  }
  const tries = request.tries ?? new Tries();
  // Logins that name no user share a pool, and so an endpoint.
  const user = request.options.privateConnection ?? (logsIn || logsInConnection(request.headers) ? fleet : undefined);
  for (let count = 1; ; count++) {
    const attempt = begin(fleet, request, tries, pinnedEndpoint(fleet, tries, user, options.prefer as Member));
    const endpoint = attempt.member;
    tracePool?.(`client ${describeRequest(request)} goes to the endpoint ${endpoint.dump()}`);
    if (user) fleet.logins.set(user, endpoint);
    let response: ClientResponse;
    try {
      response = await sendTo(endpoint);
    } catch (thrown) {
      const error = toError(thrown);
      const wasEjected = endpoint.health.isEjected;
      attempt.onError(error);
      const isRepeated = count < MAX_TRIES && mayRepeat(request, error, attempt);
      const isEjection = !wasEjected && endpoint.health.isEjected;
      notify(options, 'onEndpointError', { endpoint, error, isEjection, isRepeated });
      if (!isRepeated) throw thrown;
      traceRetry?.(`client ${describeRequest(request)} moves away from ${endpoint.id}, ${describeError(error)}`);
      continue;
    }
    attempt.onResponse(response);
    return response;
  }
}

function begin(fleet: Fleet, request: ClientRequest, tries: Tries, pinned: Member | undefined): Attempt {
  try {
    return new Attempt(fleet, request, tries, pinned);
  } catch (thrown) {
    throw requestError(toError(thrown), request, 'prepare');
  }
}

/** A challenge and a login hold only on the server that they began on. */
function pinnedEndpoint(
  fleet: Fleet,
  tries: Tries,
  user: object | undefined,
  preferred: Member | undefined,
): Member | undefined {
  const { challenger, avoided } = tries;
  tries.challenger = undefined;
  if (challenger && fleet.has(challenger)) return challenger;
  const isUsable = (member: Member): boolean => fleet.has(member) && !avoided.includes(member);
  const loggedIn = user && fleet.logins.get(user);
  if (loggedIn && loggedIn.state !== 'down' && isUsable(loggedIn)) return loggedIn;
  return preferred?.state === 'up' && isUsable(preferred) ? preferred : undefined;
}

function mayRepeat(request: ClientRequest, error: Error, attempt: Attempt): boolean {
  if (!request.isReplayable || request.options.signal?.aborted || request.timeLeft === 0) return false;
  if (isUnreachable(error)) return attempt.hasOthers;
  return isLost(error) && request.isIdempotent && attempt.hasOthers && attempt.takeRetry();
}
