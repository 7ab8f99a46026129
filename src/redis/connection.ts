import { hash } from 'node:crypto';
import type { ConnectionOptions } from 'node:tls';
import { runDetached } from '../base/async-context.js';
import { ensureBundleCanRequire } from '../base/bundled-require.js';
import { InvalidStateError } from '../base/errors.js';
import {
  type ClientContext,
  connectToServer,
  type RedisClient,
  type RedisCommand,
  type RedisLibrary,
} from './client.js';
import { ClusterConnector } from './cluster.js';
import { type RedisOptions, type RedisTopology, readTopology } from './options.js';
import { connectThroughSentinel } from './sentinel.js';

function loadRedis(): Promise<RedisLibrary> {
  ensureBundleCanRequire();
  return import('@redis/client');
}

/**
 * Refusals that a new connection may avoid. After a failover the name leads to the new primary, while this connection
 * still leads to the old one, which is now a replica or cut off. NOAUTH means that the login has lapsed.
 */
const NEEDS_NEW_CONNECTION = /\b(?:READONLY|MASTERDOWN|LOADING|NOREPLICAS|CLUSTERDOWN|MOVED|UNBLOCKED|NOAUTH)\b/;

/** The user's ACL, or a proxy, allows only EVAL. */
const LACKS_EVALSHA = /^(?:NOPERM|ERR unknown command)\b.*\bevalsha\b/i;

/** The names that Redis knows scripts by, once it has run them. Scripts are constants, so these are few. */
const digests = new Map<string, string>();

function digestOf(script: string): string {
  if (!digests.has(script)) digests.set(script, hash('sha1', script));
  return digests.get(script) as string;
}

interface OpenClient {
  readonly client: RedisClient;
  isReady: boolean;
  commands: number;
}

/** Leads to a server, to the primary that sentinels name, or to a cluster. It connects when a command needs that. */
export class RedisConnection {
  readonly #topology: RedisTopology;
  readonly #tls: ConnectionOptions | undefined;
  readonly #connect: (context: ClientContext) => RedisClient;
  /** The current client, and earlier ones that still wait for answers. */
  readonly #open = new Set<OpenClient>();
  #current: OpenClient | undefined;
  #library: RedisLibrary | undefined;
  #isStopped = false;
  #takesDigests = true;

  /** @param owner The name of the options in error messages. */
  constructor(owner: string, options: RedisOptions) {
    this.#topology = readTopology(owner, options);
    this.#tls = options.tls;
    this.#connect = connectorOf(this.#topology);
  }

  /** In a cluster, a command may name only one key. */
  get isCluster(): boolean {
    return this.#topology.kind === 'cluster';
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

  /** Runs a Lua script, which is one step: no other process comes between its checks and its writes. */
  evaluate(script: string, keys: readonly [string, ...string[]], values: readonly string[]): Promise<unknown> {
    const run = (command: string, source: string): Promise<unknown> =>
      this.send(keys[0], [command, source, `${keys.length}`, ...keys, ...values]);
    if (!this.#takesDigests) return run('EVAL', script);
    return run('EVALSHA', digestOf(script)).catch((error: Error) => {
      if (LACKS_EVALSHA.test(error.message)) this.#takesDigests = false;
      else if (!error.message.startsWith('NOSCRIPT')) throw error;
      return run('EVAL', script);
    });
  }

  send(key: string, command: RedisCommand): Promise<unknown> {
    return this.#use((client) => client.send(key, command));
  }

  /** GET, for a value that is not text. */
  getBytes(key: string): Promise<Buffer | undefined> {
    return this.#use(async (client, { RESP_TYPES }) => {
      const reply = await client.send(key, ['GET', key], { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } });
      return (reply as Buffer | null) ?? undefined;
    });
  }

  /** Gives `visit` the keys that begin with `prefix`, on every primary, in batches. A key may come twice. */
  scan(prefix: string, visit: (keys: string[]) => Promise<unknown>): Promise<void> {
    const pattern = `${prefix.replace(/[\\*?[\]]/g, '\\$&')}*`;
    return this.#use(async (client) => {
      for (const send of client.primaries()) {
        let [cursor, keys] = ['0', [] as string[]];
        do {
          [cursor, keys] = (await send(['SCAN', cursor, 'MATCH', pattern, 'COUNT', '1000'])) as [string, string[]];
          await visit(keys);
        } while (cursor !== '0');
      }
    });
  }

  /** Fails the commands under way. The next one connects again. */
  drop(): void {
    this.#current = undefined;
    for (const { client } of this.#open) client.destroy();
    this.#open.clear();
  }

  dump(): string {
    const { kind, nodes } = this.#topology;
    const addresses = nodes.map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`).join(',');
    return `redis ${kind === 'server' ? '' : `${kind} `}${addresses}`;
  }

  /** A command is sent again only if an older connection has certainly not carried it out. */
  async #use<Reply>(
    send: (client: RedisClient, library: RedisLibrary) => Promise<Reply>,
    mayResend = true,
  ): Promise<Reply> {
    this.#library ??= await loadRedis();
    const library = this.#library;
    if (this.#isStopped) throw new InvalidStateError('The Redis store has been stopped');
    this.#current ??= runDetached(() => this.#openClient(library));
    const open = this.#current;
    const { client, isReady } = open;
    open.commands++;
    try {
      if (!isReady) await client.ready;
      return await send(client, library);
    } catch (thrown) {
      const error = thrown as NodeJS.ErrnoException;
      const isRefused = NEEDS_NEW_CONNECTION.test(error.message) || error.syscall === 'connect';
      if (isRefused || !(error instanceof library.ErrorReply)) this.#retire(open);
      if (isRefused && isReady && mayResend && this.#open.has(open)) return this.#use(send, false);
      throw explain(error);
    } finally {
      open.commands--;
      if (open !== this.#current) this.#retire(open);
    }
  }

  #openClient(library: RedisLibrary): OpenClient {
    const onStale = (): void => this.#retire(open);
    const open: OpenClient = {
      client: this.#connect({ library, tls: this.#tls, onStale }),
      isReady: false,
      commands: 0,
    };
    open.client.ready.then(() => {
      open.isReady = true;
    }, onStale);
    this.#open.add(open);
    return open;
  }

  /** The other nodes of a cluster may still answer, so the client stays open until its last command has ended. */
  #retire(open: OpenClient): void {
    if (this.#current === open) this.#current = undefined;
    if (open.commands === 0 && this.#open.delete(open)) open.client.destroy();
  }
}

function connectorOf(topology: RedisTopology): (context: ClientContext) => RedisClient {
  if (topology.kind === 'server') return (context) => connectToServer(topology.nodes[0], context);
  if (topology.kind === 'sentinel') return (context) => connectThroughSentinel(topology, context);
  const cluster = new ClusterConnector(topology.nodes);
  return (context) => cluster.connect(context);
}

/** An error whose message gives the cause, and no data. */
function explain(error: Error): Error {
  if (error instanceof AggregateError) {
    const causes = error.errors.map(explain);
    return new AggregateError(causes, causes.map(({ message }) => message).join('; '));
  }
  if (error.message.startsWith('MOVED ')) {
    return new Error('The server is a node of a Redis Cluster. Give the option cluster in place of url');
  }
  // Redis repeats the arguments of a command that it does not know, which may be a password or a session.
  const end = error.message.indexOf(', with args beginning with');
  return end < 0 ? error : new Error(error.message.slice(0, end));
}
