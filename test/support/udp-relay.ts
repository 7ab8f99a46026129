import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

/**
 * Passes datagrams between clients and the server at `port`, on loopback, until the test ends.
 * - `edit(bytes, sender)`, which a test may replace, returns what to pass on, or nothing to drop it;
 * - `rebind()` has the clients seem to move to other ports, as a NAT can. What goes to the old ones is lost.
 */
export async function udpRelay(port, { at = 0, edit = (bytes) => bytes } = {}) {
  const open = (local) => createSocket({ type: 'udp4', recvBufferSize: 2 ** 21 }).bind(local, '127.0.0.1');
  const near = open(at);
  const farByClient = new Map();
  const relay = {
    edit,
    rebind() {
      for (const far of farByClient.values()) far.close();
      farByClient.clear();
    },
  };
  const pass = (bytes, sender, socket, to) => {
    const edited = relay.edit(bytes, sender);
    if (edited) socket.send(edited, to, '127.0.0.1', () => {});
  };
  near.on('message', (bytes, client) => {
    const answer = (each) => pass(each, 'server', near, client.port);
    if (!farByClient.has(client.port)) farByClient.set(client.port, open(0).on('message', answer));
    pass(bytes, 'client', farByClient.get(client.port), port);
  });
  onTestFinished(() => {
    near.close();
    relay.rebind();
  });
  await once(near, 'listening');
  return Object.assign(relay, { port: near.address().port });
}

/** An `edit` that drops one datagram in each ten of either side, at a place that varies. */
export function losingATenth() {
  const counts = { client: 0, server: 0 };
  return (bytes, sender) => {
    const count = counts[sender]++;
    return count % 10 === (7 * Math.floor(count / 10) + 3) % 10 ? undefined : bytes;
  };
}
