import { type ClientContext, type RedisClient, settingsOf } from './client.js';
import type { RedisAddress } from './url.js';

/** After this time a silent node is left, and the next is asked for the slots. */
const DISCOVERY_TIMEOUT = 1000;

/** Makes clients of one cluster, and remembers its primaries, since the nodes that were given may be down later. */
export class ClusterConnector {
  readonly #given: readonly [RedisAddress, ...RedisAddress[]];
  #learned: readonly RedisAddress[] = [];

  constructor(given: readonly [RedisAddress, ...RedisAddress[]]) {
    this.#given = given;
  }

  connect({ library, tls, onStale }: ClientContext): RedisClient {
    const [{ isSecure, username, password }] = this.#given;
    const login = { isSecure, username, password, database: undefined };
    const { RESP, commandOptions, ...defaults } = settingsOf(login, tls);
    const timeouts = { connectTimeout: DISCOVERY_TIMEOUT, socketTimeout: DISCOVERY_TIMEOUT };
    const rootNodes = [...this.#given, ...this.#learned].map((node) => ({
      socket: { ...settingsOf(node, tls).socket, ...timeouts },
    }));
    // With `minimizeConnections`, a node that is down fails only its own slots.
    const cluster = library.createCluster({ rootNodes, defaults, RESP, commandOptions, minimizeConnections: true });
    const failures = new Map<string, Error>();
    cluster.on('error', (error: Error) => failures.set(error.message, error)).on('node-error', onStale);
    const ready = cluster.connect().then(
      () => {
        this.#learned = cluster.masters.map(({ host, port }) => ({ ...login, host, port }));
      },
      // The library's own error does not say why.
      (error: Error) => Promise.reject(failures.size > 0 ? new AggregateError(failures.values()) : error),
    );
    return {
      ready,
      send: (key, command, options) => cluster.sendCommand(key, false, command, options),
      primaries: () =>
        cluster.masters.map((node) => async (command) => (await cluster.nodeClient(node)).sendCommand(command)),
      destroy: () => cluster.destroy(),
    };
  }
}
