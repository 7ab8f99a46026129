import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { runDetached } from '../../base/async-context.js';
import { ensureBundleCanRequire } from '../../base/bundled-require.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { parseRedisUrl, type RedisAddress } from './url.js';

function loadRedis(): Promise<typeof import('@redis/client')> {
  ensureBundleCanRequire();
  return import('@redis/client');
}

/**
 * Errors that a new connection may avoid. After a failover the name leads to the new primary, while this connection
 * still leads to the old one, which is now a replica or cut off. NOAUTH means that the login has lapsed.
 */
const NEEDS_NEW_CONNECTION = /\b(?:READONLY|MASTERDOWN|LOADING|NOREPLICAS|CLUSTERDOWN|MOVED|UNBLOCKED|NOAUTH)\b/;

/** The part of the library's client that is used here. */
interface Client {
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

interface OpenClient {
  readonly client: Client;
  readonly ready: Promise<unknown>;
}

/**
 * One connection, made when a command needs it. The library's own reconnection would hold commands back, or refuse
 * them, for seconds after Redis has returned.
 */
export class RedisConnection {
  readonly #address: RedisAddress;
  readonly #tls: ConnectionOptions | undefined;
  #library: typeof import('@redis/client') | undefined;
  #current: OpenClient | undefined;
  #isStopped = false;

  /** @param owner The name of the options in error messages. */
  constructor(owner: string, { url, tls }: { url: string; tls?: ConnectionOptions }) {
    this.#address = parseRedisUrl(owner, url);
    this.#tls = tls;
    if (tls && !this.#address.isSecure) {
      throw new InvalidArgumentError(`The option tls of ${owner} needs a url that begins rediss://`);
    }
  }

  /** Loads the library now, so that the first request does not spend its time limit on that. */
  async start(): Promise<void> {
    this.#isStopped = false;
    this.#library ??= await loadRedis();
  }

  stop(): void {
    this.#isStopped = true;
    this.drop();
  }

  async send(command: string[]): Promise<unknown> {
    this.#library ??= await loadRedis();
    if (this.#isStopped) throw new InvalidStateError('The Redis store has been stopped');
    const { createClient } = this.#library;
    this.#current ??= runDetached(() => this.#connect(createClient));
    const { client, ready } = this.#current;
    await ready.catch((error: Error) => Promise.reject(withoutArguments(error)));
    return client.sendCommand(command).catch((error: Error) => {
      if (NEEDS_NEW_CONNECTION.test(error.message) && this.#current?.client === client) this.drop();
      throw withoutArguments(error);
    });
  }

  /** Fails the commands under way. The next one connects again. */
  drop(): void {
    const current = this.#current;
    this.#current = undefined;
    current?.client.destroy();
  }

  #connect(createClient: typeof import('@redis/client').createClient): OpenClient {
    const { host, port, isSecure, username, password, database } = this.#address;
    // Node sends SNI only when asked to, and SNI may not be an address (RFC 6066 section 3).
    const sni = isIP(host) === 0 && { servername: host.replace(/\.$/, '') };
    const client = createClient({
      ...(username !== undefined && { username }),
      ...(password !== undefined && { password }),
      ...(database !== undefined && { database }),
      RESP: 2,
      disableClientInfo: true,
      disableOfflineQueue: true,
      // The caller has the only deadline, which ends in drop().
      commandOptions: { timeout: undefined },
      socket: {
        ...(isSecure && { ...sni, ...this.#tls, tls: true }),
        host,
        port,
        connectTimeout: 0,
        reconnectStrategy: false,
      },
    });
    const forget = (): void => {
      if (this.#current?.client === client) this.#current = undefined;
    };
    // The commands that a failure touches report it.
    client.on('error', forget);
    const ready = client.connect();
    ready.catch(forget);
    return { client, ready };
  }
}

/** Redis repeats the arguments of a command that it does not know, which may be a password or a session. */
function withoutArguments(error: Error): Error {
  const end = error.message.indexOf(', with args beginning with');
  return end < 0 ? error : new Error(error.message.slice(0, end));
}
