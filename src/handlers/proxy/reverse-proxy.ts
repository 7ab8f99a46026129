import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { whenReadsDone } from '../../base/after-reads.js';
import { quote } from '../../base/errors.js';
import { LifeCycle } from '../../base/life-cycle.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import { HttpError } from '../../http/errors.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import { isTargetText, parseDigits } from '../../http/syntax.js';
import type { HandlerFunction, HandlerObject, ServerRequest } from '../../server/index.js';
import { ConnectionLogins } from './connection-logins.js';
import { requestFieldsOf, undecodedCodingOf } from './fields.js';
import { PSEUDONYM } from './forwarding.js';
import { Gateway } from './gateway.js';
import { REVERSE_PROXY_RULES, type ReverseProxyOptions, type UpstreamRequest } from './options.js';
import { Relay } from './relay.js';
import { targetOf } from './target.js';
import { mayTunnel } from './upgrade-bridge.js';

/** No deployment has this many in a row, but a proxy that is its own upstream has any number. */
const MAX_PASSES = 10;

const TARGET_RULE = is.rule(
  'an encoded path that begins with a slash',
  (target) => typeof target === 'string' && /^(?:\/|\*$)/.test(target) && isTargetText(target),
);

/**
 * Passes requests on to other servers, streaming both ways, WebSocket and other upgrades included. One that fails is
 * skipped. It answers 502 if no upstream gives a valid response, and 504 if one takes too long.
 *
 * @example
 * context({ path: '/api' }, reverseProxy({ upstreams: ['http://10.0.0.1', 'http://10.0.0.2'] }));
 */
export function reverseProxy<Extra = unknown>(options: ReverseProxyOptions<Extra>): HandlerObject<Extra> {
  checkOptions<ReverseProxyOptions<Extra>>('reverseProxy', options, REVERSE_PROXY_RULES);
  return new ReverseProxy(options);
}

class OutgoingRequest implements UpstreamRequest {
  target: string;
  readonly headers: MutableHttpFields;

  constructor(request: ServerRequest, preserveHost: boolean) {
    this.target = targetOf(request);
    this.headers = requestFieldsOf(request, preserveHost);
  }
}

class ReverseProxy<Extra> extends LifeCycle implements HandlerObject<Extra> {
  readonly #options: ReverseProxyOptions<Extra>;
  readonly #gateway: Gateway;
  readonly #logins = new ConnectionLogins();

  constructor(options: ReverseProxyOptions<Extra>) {
    const gateway = new Gateway(options);
    super([gateway]);
    this.#options = options;
    this.#gateway = gateway;
  }

  readonly handle: HandlerFunction<Extra> = async (request, response) => {
    const options = this.#options;
    const forwardsLeft = forwardsLeftOf(request);
    if (forwardsLeft === 0 || asksForUnsafeTunnel(request)) return false;
    refuseLoop(request);
    refuseTransferCoding(request);
    await whenReadsDone();
    const relay = new Relay(options, this.#gateway, request, response);
    const outgoing = new OutgoingRequest(request, options.preserveHost ?? false);
    if (forwardsLeft !== undefined) outgoing.headers.put(HttpHeader.MAX_FORWARDS, forwardsLeft - 1);
    if (options.onRequest) {
      await options.onRequest(outgoing, request);
      checkValue('The target that onRequest leaves', outgoing.target, TARGET_RULE);
    }
    try {
      return await relay.run(outgoing, this.#logins.loginOf(request, outgoing.headers));
    } catch (thrown) {
      // A client that has left needs no error page. One that sent bad content does.
      const hasClientFailed = thrown === request.failure || thrown === response.signal.reason;
      if (!hasClientFailed || thrown instanceof HttpError || response.sent().isReplaced) throw thrown;
      return response.abort(thrown);
    }
  };

  protected override describe(): string {
    return 'reverseProxy';
  }
}

/** RFC 9110 section 7.6.2. At 0 the request is for this server, and so for the next handler. */
function forwardsLeftOf({ method, headers }: ServerRequest): number | undefined {
  if (method !== HttpMethod.OPTIONS && method !== HttpMethod.TRACE) return undefined;
  return parseDigits(headers.get(HttpHeader.MAX_FORWARDS) ?? '');
}

function asksForUnsafeTunnel(request: ServerRequest): boolean {
  const protocol = request.connectProtocol;
  return protocol === undefined ? request.unwrap().method === HttpMethod.CONNECT : !mayTunnel(protocol);
}

/** RFC 9110 section 7.6.3. */
function refuseLoop({ headers }: ServerRequest): void {
  if (!headers.contains(HttpHeader.VIA)) return;
  if (headers.getAll(HttpHeader.VIA).join().split(PSEUDONYM).length <= MAX_PASSES) return;
  const message = `The request has passed ${MAX_PASSES} reverse proxies. Does an upstream lead back to this server?`;
  throw new HttpError(HttpStatus.LOOP_DETECTED, message);
}

/** RFC 9112 section 6.1. */
function refuseTransferCoding({ headers }: ServerRequest): void {
  const coding = undecodedCodingOf(headers);
  if (coding === undefined) return;
  throw new HttpError(HttpStatus.NOT_IMPLEMENTED, `The transfer coding ${quote(coding)} cannot be passed on`);
}
