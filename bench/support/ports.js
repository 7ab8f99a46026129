import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as wait } from 'node:timers/promises';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function whenListening(port) {
  for (let left = 500; ; left--) {
    const socket = connect(port, '127.0.0.1');
    const error = await once(socket, 'connect').then(
      () => void socket.destroy(),
      (thrown) => thrown,
    );
    if (error === undefined) return;
    if (left === 0) throw error;
    await wait(20);
  }
}
