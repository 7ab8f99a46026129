import { LifeCycle } from '../../base/life-cycle.js';
import { checkOptions } from '../../base/options.js';
import type { HandlerFunction, HandlerObject } from '../../server/index.js';
import { Gateway } from './gateway.js';
import { REVERSE_PROXY_RULES, type ReverseProxyOptions } from './options.js';
import { Relay } from './relay.js';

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

class ReverseProxy<Extra> extends LifeCycle implements HandlerObject<Extra> {
  readonly handle: HandlerFunction<Extra>;

  constructor(options: ReverseProxyOptions<Extra>) {
    const gateway = new Gateway(options);
    super([gateway]);
    this.handle = (request, response) => new Relay(options, gateway, request, response).run();
  }

  protected override describe(): string {
    return 'reverseProxy';
  }
}
