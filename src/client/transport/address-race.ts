import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { PierheadError, quote, toError } from '../../base/errors.js';
import type { Addresses } from '../upstreams/addresses.js';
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

/**
 * Connects to one address. It calls `done` once, but not before it returns, and never after it was cancelled.
 * @returns What cancels it.
 */
export type Attempt<Result> = (address: string, done: (outcome: Result | Error) => void) => () => void;

/** What chooses the order of the addresses, and hears how each did. */
export type AddressBook = Pick<Addresses, 'order' | 'onDial' | 'onDialed'>;

/** Connects to one host, spreading connections over its addresses and passing over those that fail. */
export class AddressRace {
  readonly #host: string;
  readonly #port: number;
  readonly #options: DialOptions;
  readonly #addresses: AddressBook;

  constructor(host: string, port: number, options: DialOptions, addresses: AddressBook) {
    this.#host = host;
    this.#port = port;
    this.#options = options;
    this.#addresses = addresses;
  }

  get resolvesName(): boolean {
    return !isIP(this.#host);
  }

  async run<Result>(attempt: Attempt<Result>, signal: AbortSignal, onResolved?: () => void): Promise<Result> {
    const addresses = isIP(this.#host)
      ? [this.#host]
      : this.#addresses.order(await resolveHost(this.#host, this.#options, signal));
    signal.throwIfAborted();
    if (!isIP(this.#host)) onResolved?.();
    return this.#race(addresses, attempt, signal);
  }

  #race<Result>(addresses: readonly string[], attempt: Attempt<Result>, signal: AbortSignal): Promise<Result> {
    return new Promise((resolve, reject) => {
      const cancels: (() => void)[] = [];
      const failures: Error[] = [];
      const startedAt = performance.now();
      let stagger: NodeJS.Timeout | undefined;
      const settle = (outcome: Result | Error, winner?: number): void => {
        clearTimeout(stagger);
        signal.removeEventListener('abort', abort);
        for (const [index, cancel] of cancels.entries()) if (index !== winner) cancel();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const abort = (): void => settle(toError(signal.reason));
      const next = (): void => {
        clearTimeout(stagger);
        const index = cancels.length;
        const address = addresses[index];
        if (address === undefined) return;
        const done = (outcome: Result | Error): void => {
          const failure = outcome instanceof Error ? outcome : undefined;
          this.#addresses.onDialed(address, failure?.message, startedAt);
          if (failure === undefined) {
            for (const slower of addresses.slice(0, index))
              this.#addresses.onDialed(slower, 'slow to connect', startedAt);
            settle(outcome, index);
          } else if (failures.push(failure) < addresses.length) next();
          else settle(connectFailed(`${this.#host} port ${this.#port}`, failures));
        };
        this.#addresses.onDial(address);
        cancels.push(attempt(address, done));
        stagger = setTimeout(next, ATTEMPT_DELAY);
      };
      signal.addEventListener('abort', abort);
      next();
    });
  }
}
