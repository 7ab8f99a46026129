import { lookup } from 'node:dns/promises';
import { connect, isIP, type Socket } from 'node:net';
import { PierheadError, quote, toError } from '../../../base/errors.js';
import { DEFAULT_TCP_KEEP_ALIVE, tcpKeepAliveOptions } from '../../../io/tcp-keep-alive.js';
import { Addresses } from '../../upstreams/addresses.js';
import { type Resolver, sharedLookup } from './shared-lookup.js';

export interface DialOptions {
  /** The system's by default. */
  resolver?: Resolver | undefined;
  /** The local IP address to connect from. */
  localAddress?: string | undefined;
  /** Milliseconds of silence before TCP keep-alive probes begin, in whole seconds; 0 for none. Default 60,000. */
  tcpKeepAlive?: number | undefined;
}

/** How long one address has before the next is tried beside it (RFC 8305 section 5). */
const ATTEMPT_DELAY = 250;

/** RFC 6761 section 6.3. Many systems know only `localhost` itself, and would ask a DNS server about these. */
const LOCALHOST_SUBDOMAIN = /\.localhost\.?$/;

const systemResolver: Resolver = async (host) =>
  LOCALHOST_SUBDOMAIN.test(host)
    ? ['127.0.0.1', '::1']
    : (await lookup(host, { all: true })).map(({ address }) => address);

export function connectFailed(where: string, causes: readonly Error[]): PierheadError {
  const cause = causes.length === 1 ? causes[0] : new AggregateError(causes, 'Every address failed');
  const reasons = causes.map(({ message }) => message).join('; ');
  return new PierheadError('ERR_CONNECT_FAILED', `Cannot connect to ${where}: ${reasons}`, { cause });
}

/** One or more addresses of the name `host`. */
export async function resolveHost(host: string, options: DialOptions, signal: AbortSignal): Promise<readonly string[]> {
  const { resolver = systemResolver } = options;
  try {
    const addresses = await sharedLookup(resolver, host, signal);
    if (Array.isArray(addresses) && addresses.length > 0 && addresses.every((each) => isIP(each))) return addresses;
    throw new Error('the resolver must return an array of one or more IP addresses');
  } catch (thrown) {
    const cause = toError(thrown);
    throw new PierheadError('ERR_RESOLVE_FAILED', `Cannot resolve ${quote(host)}: ${cause.message}`, { cause });
  }
}

/** Opens TCP connections to one host, spreading them over its addresses and passing over those that fail. */
export class DirectRoute {
  readonly #host: string;
  readonly #port: number;
  readonly #options: DialOptions;
  readonly #addresses: Addresses;

  constructor(host: string, port: number, options: DialOptions, addresses = new Addresses()) {
    this.#addresses = addresses;
    this.#host = host;
    this.#port = port;
    this.#options = options;
  }

  async open(signal: AbortSignal, onResolved?: () => void): Promise<Socket> {
    const addresses = isIP(this.#host)
      ? [this.#host]
      : this.#addresses.order(await resolveHost(this.#host, this.#options, signal));
    signal.throwIfAborted();
    if (!isIP(this.#host)) onResolved?.();
    return this.#race(addresses, signal);
  }

  #race(addresses: readonly string[], signal: AbortSignal): Promise<Socket> {
    return new Promise((resolve, reject) => {
      const sockets: Socket[] = [];
      const failures: Error[] = [];
      const startedAt = performance.now();
      let stagger: NodeJS.Timeout | undefined;
      const settle = (outcome: Socket | Error): void => {
        clearTimeout(stagger);
        signal.removeEventListener('abort', abort);
        for (const socket of sockets) if (socket !== outcome) socket.destroy();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const abort = (): void => settle(toError(signal.reason));
      const attempt = (): void => {
        clearTimeout(stagger);
        const host = addresses[sockets.length];
        if (host === undefined) return;
        this.#addresses.onDial(host);
        const { localAddress, tcpKeepAlive = DEFAULT_TCP_KEEP_ALIVE } = this.#options;
        const socket = connect({
          host,
          port: this.#port,
          localAddress,
          noDelay: true,
          ...tcpKeepAliveOptions(tcpKeepAlive),
        });
        const index = sockets.push(socket) - 1;
        let isConnected = false;
        stagger = setTimeout(attempt, ATTEMPT_DELAY);
        socket.once('connect', () => {
          isConnected = true;
          this.#addresses.onDialed(host, undefined, startedAt);
          for (const slower of addresses.slice(0, index))
            this.#addresses.onDialed(slower, 'slow to connect', startedAt);
          settle(socket);
        });
        // It stays on, so that an error cannot go unhandled before the socket has its next owner.
        socket.on('error', (error) => {
          if (isConnected) return;
          this.#addresses.onDialed(host, error.message, startedAt);
          if (failures.push(error) < addresses.length) attempt();
          else settle(connectFailed(`${this.#host} port ${this.#port}`, failures));
        });
      };
      signal.addEventListener('abort', abort);
      attempt();
    });
  }
}
