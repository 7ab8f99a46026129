import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { RedisClientOptions, TypeMapping } from '@redis/client';
import type { RedisLogin } from './options.js';
import type { RedisAddress } from './url.js';

export type RedisLibrary = typeof import('@redis/client');

export type RedisCommand = (string | Buffer)[];

export interface ReplyOptions {
  readonly typeMapping: TypeMapping;
}

/** A way to the primaries that is used until it fails. It never sends a command twice. */
export interface RedisClient {
  readonly ready: Promise<unknown>;
  /** @param key Chooses the node of a cluster. */
  send(key: string, command: RedisCommand, options?: ReplyOptions): Promise<unknown>;
  /** For each primary, a function that sends to it. */
  primaries(): readonly ((command: RedisCommand) => Promise<unknown>)[];
  /** Fails the commands under way, and leaves no socket open. */
  destroy(): void;
}

export interface ClientContext {
  readonly library: RedisLibrary;
  readonly tls: ConnectionOptions | undefined;
  /** Says that later commands need a new client. Those under way report their own failures. */
  onStale(): void;
}

type ClientSettings = RedisClientOptions<None, None, None, 2, None> & { readonly socket: object };
type None = Record<never, never>;

/** The library's own reconnection would hold commands back, or refuse them, for seconds after Redis has returned. */
export function settingsOf(
  { isSecure, username, password, database, host, port }: RedisLogin & Partial<RedisAddress>,
  tls: ConnectionOptions | undefined,
): ClientSettings {
  // Node sends SNI only when asked to, and SNI may not be an address (RFC 6066 section 3).
  const sni = host !== undefined && isIP(host) === 0 && { servername: host.replace(/\.$/, '') };
  const socket = { ...(host !== undefined && { host, port }), connectTimeout: 0, reconnectStrategy: false } as const;
  return {
    ...(username !== undefined && { username }),
    ...(password !== undefined && { password }),
    ...(database !== undefined && { database }),
    RESP: 2,
    disableClientInfo: true,
    disableOfflineQueue: true,
    // The caller has the only deadline.
    commandOptions: { timeout: undefined },
    socket: isSecure ? { ...sni, ...tls, ...socket, tls: true } : socket,
  };
}

export function connectToServer(address: RedisAddress, { library, tls, onStale }: ClientContext): RedisClient {
  const client = library.createClient(settingsOf(address, tls)).on('error', onStale);
  return {
    ready: client.connect(),
    send: (_key, command, options) => client.sendCommand(command, options),
    primaries: () => [(command) => client.sendCommand(command)],
    destroy: () => client.destroy(),
  };
}
