import { createSocket } from 'node:dgram';
import { once } from 'node:events';

/** A UDP relay to `port` on loopback for one client. In each direction it delays all datagrams, and drops some at random. */
export async function startLossyLink(port, { roundTripTime, loss }) {
  const [near, far] = [0, 1].map(() => createSocket({ type: 'udp4', recvBufferSize: 2 ** 22 }).bind(0, '127.0.0.1'));
  let isClosed = false;
  let clientPort;
  function pass(bytes, socket, to) {
    if (Math.random() >= loss) setTimeout(() => isClosed || socket.send(bytes, to, '127.0.0.1'), roundTripTime / 2);
  }
  near.on('message', (bytes, client) => {
    clientPort = client.port;
    pass(bytes, far, port);
  });
  far.on('message', (bytes) => pass(bytes, near, clientPort));
  await once(near, 'listening');
  return {
    port: near.address().port,
    close() {
      isClosed = true;
      near.close();
      far.close();
    },
  };
}
