import { InvalidArgumentError } from '../../base/errors.js';
import { HttpClient, type Upstreams, upstreams } from '../../client/index.js';
import { ConnectionLogins } from './connection-logins.js';
import type { ReverseProxyOptions } from './options.js';
import { StickyCookie } from './sticky-cookie.js';

/** Over HTTP/1.1 each response in progress, such as an event stream, holds a connection. */
const MAX_CONNECTIONS = 16_384;

type GatewayOptions = Pick<ReverseProxyOptions, 'client' | 'upstreams' | 'strategy' | 'downTime' | 'stickyCookie'>;

function upstreamsOf({ upstreams: given, strategy, downTime }: GatewayOptions): Upstreams {
  if ('update' in given) {
    if (strategy === undefined && downTime === undefined) return given;
    throw new InvalidArgumentError('Give strategy and downTime to upstreams(), and not to reverseProxy');
  }
  if (given.length === 0) throw new InvalidArgumentError('The option upstreams of reverseProxy needs at least one URL');
  return upstreams({ endpoints: given, strategy, downTime });
}

/** What the requests of one reverse proxy share: its upstreams, and the client that reaches them. */
export class Gateway {
  readonly upstreams: Upstreams;
  readonly stickyCookie: StickyCookie | undefined;
  readonly logins = new ConnectionLogins();
  readonly #givenClient: HttpClient | undefined;
  #running: { readonly client: HttpClient; readonly release: (() => void) | undefined } | undefined;

  constructor(options: GatewayOptions) {
    const { client, stickyCookie } = options;
    this.upstreams = upstreamsOf(options);
    this.#givenClient = client;
    if (stickyCookie) this.stickyCookie = new StickyCookie(stickyCookie === true ? {} : stickyCookie, this.upstreams);
  }

  /** A request calls it too, since a handler that a plain function calls is never started. */
  start(): HttpClient {
    if (this.#running === undefined) {
      const client =
        this.#givenClient ?? new HttpClient({ userAgent: false, pool: { maxConnections: MAX_CONNECTIONS } });
      this.#running = { client, release: client.isClosed ? undefined : client.useUpstreams(this.upstreams) };
    }
    return this.#running.client;
  }

  /** The server has let its requests finish by now. */
  async stop(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    running?.release?.();
    if (running?.client !== this.#givenClient) await running?.client.close({ timeout: 0 });
  }

  dump(): string {
    return this.upstreams.dump();
  }
}
