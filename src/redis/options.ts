import type { ConnectionOptions } from 'node:tls';
import { InvalidArgumentError } from '../base/errors.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { parseRedisUrl, type RedisAddress } from './url.js';

/** A primary that Redis Sentinel watches. */
export interface RedisSentinelOptions {
  /** The name that the sentinels know the primary by. */
  name: string;
  /** The sentinels, each with its own login. The default port is 26379. With `rediss://`, the primary has TLS too. */
  urls: readonly string[];
  /** The user of the primary. */
  username?: string;
  /** The password of the primary. */
  password?: string;
  database?: number;
}

/** A Redis Cluster. */
export interface RedisClusterOptions {
  /** Some of its nodes, all with the same scheme and login. */
  urls: readonly string[];
}

/** Where Redis is. Give one of `url`, `sentinel` and `cluster`. */
export interface RedisOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. */
  url?: string | undefined;
  sentinel?: RedisSentinelOptions;
  cluster?: RedisClusterOptions;
  /** For `rediss:` URLs: the options of `tls.connect`, such as `ca`. */
  tls?: ConnectionOptions;
}

/** All but the address, which is learned later. */
export type RedisLogin = Omit<RedisAddress, 'host' | 'port'>;

export type RedisTopology =
  | { readonly kind: 'server'; readonly nodes: Nodes }
  | { readonly kind: 'cluster'; readonly nodes: Nodes }
  | { readonly kind: 'sentinel'; readonly nodes: Nodes; readonly name: string; readonly login: RedisLogin };

type Nodes = readonly [RedisAddress, ...RedisAddress[]];

export const REDIS_RULES: Rules<RedisOptions> = {
  url: is.string,
  sentinel: is.object,
  cluster: is.object,
  tls: is.object,
};

const URLS = is.required(is.arrayOf(is.string));
const SENTINEL_RULES: Rules<RedisSentinelOptions> = {
  name: is.required(is.string),
  urls: URLS,
  username: is.string,
  password: is.string,
  database: is.integer(0),
};
const SERVER_PORT = 6379;
const SENTINEL_PORT = 26379;

/** @param owner The name of the options in error messages. */
export function readTopology(owner: string, options: RedisOptions): RedisTopology {
  const topology = parse(owner, options);
  if (options.tls && !topology.nodes[0].isSecure) {
    throw new InvalidArgumentError(`The option tls of ${owner} needs a url that begins rediss://`);
  }
  return topology;
}

function parse(owner: string, { url, sentinel, cluster }: RedisOptions): RedisTopology {
  if ([url, sentinel, cluster].filter((option) => option !== undefined).length !== 1) {
    throw new InvalidArgumentError(`Give ${owner} exactly one of the options url, sentinel and cluster`);
  }
  if (sentinel) {
    checkOptions(`the sentinel of ${owner}`, sentinel, SENTINEL_RULES);
    const { name, urls, username, password, database } = sentinel;
    const nodes = parseNodes(`The option sentinel.urls of ${owner}`, urls, SENTINEL_PORT, ['isSecure']);
    return { kind: 'sentinel', nodes, name, login: { isSecure: nodes[0].isSecure, username, password, database } };
  }
  if (cluster) {
    checkOptions(`the cluster of ${owner}`, cluster, { urls: URLS });
    const subject = `The option cluster.urls of ${owner}`;
    return {
      kind: 'cluster',
      nodes: parseNodes(subject, cluster.urls, SERVER_PORT, ['isSecure', 'username', 'password']),
    };
  }
  return { kind: 'server', nodes: [parseRedisUrl(`The option url of ${owner}`, url as string, SERVER_PORT)] };
}

function parseNodes(
  subject: string,
  urls: readonly string[],
  defaultPort: number,
  shared: readonly ('isSecure' | 'username' | 'password')[],
): Nodes {
  const nodes = urls.map((url, index) => parseRedisUrl(`${subject}, at index ${index},`, url, defaultPort));
  const [first, ...others] = nodes;
  if (!first) throw new InvalidArgumentError(`${subject} is empty`);
  if (nodes.some(({ database }) => database)) {
    throw new InvalidArgumentError(`${subject} names a database, which neither a sentinel nor a cluster has`);
  }
  const differing = shared.find((part) => others.some((node) => node[part] !== first[part]));
  if (differing) {
    throw new InvalidArgumentError(
      `${subject} must have one ${differing === 'isSecure' ? 'scheme' : differing} for all`,
    );
  }
  return [first, ...others];
}
