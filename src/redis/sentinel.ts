import { noop } from '../base/callback.js';
import { quote } from '../base/errors.js';
import { type ClientContext, connectToServer, type RedisClient, settingsOf } from './client.js';
import type { RedisTopology } from './options.js';
import type { RedisAddress } from './url.js';

const RECONNECT_DELAY = 1000;

/**
 * Asks all sentinels at once, and stays with the primary until one of them announces another. The library's
 * `createSentinel` asks them in turn, so a silent one holds up every command, and cannot be stopped meanwhile.
 */
export function connectThroughSentinel(
  { nodes, name, login }: Extract<RedisTopology, { kind: 'sentinel' }>,
  context: ClientContext,
): RedisClient {
  const clients: Pick<RedisClient, 'destroy'>[] = [];
  let primary: RedisClient;
  let announced: string | undefined;
  let isDestroyed = false;

  const destroy = (): void => {
    isDestroyed = true;
    for (const client of clients.splice(0)) client.destroy();
  };

  // A former primary accepts writes for some seconds more, and then discards them.
  const onSwitch = (message: string): void => {
    const [primaryName, , , ...address] = message.split(' ');
    if (primaryName !== name || address.join(' ') === announced) return;
    context.onStale();
    destroy();
  };

  const ask = async (address: RedisAddress): Promise<[host: string, port: string]> => {
    const settings = settingsOf(address, context.tls);
    let isWatching = false;
    const socket = { ...settings.socket, reconnectStrategy: () => isWatching && RECONNECT_DELAY };
    const sentinel = context.library.createClient({ ...settings, socket }).on('error', noop);
    clients.push(sentinel);
    await sentinel.connect();
    const answer = await sentinel.sendCommand<[string, string] | null>(['SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name]);
    if (!answer) throw new Error(`The sentinel ${address.host}:${address.port} knows no primary ${quote(name)}`);
    await sentinel.subscribe('+switch-master', onSwitch);
    isWatching = true;
    return answer;
  };

  const connect = async (): Promise<unknown> => {
    const [host, port] = await Promise.any(nodes.map(ask));
    if (isDestroyed) throw new Error('The connection was closed while the primary was looked up');
    announced = `${host} ${port}`;
    primary = connectToServer({ ...login, host, port: Number(port) }, context);
    clients.push(primary);
    return primary.ready;
  };

  return { ready: connect(), send: (...call) => primary.send(...call), primaries: () => primary.primaries(), destroy };
}
