// Sends each WebSocket message back, on the stack that the first argument names.
import { once } from 'node:events';

const STACKS = {
  async pierhead() {
    const { Server, webSocket } = await import('pierhead');
    const server = new Server({
      handler: webSocket({ compress: true }, async (socket) => {
        for await (const message of socket) await socket.send(message);
      }),
      // The load drops its connections.
      onError() {},
    });
    await server.start();
    return server.port;
  },

  async ws() {
    const server = new (await import('ws')).WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate: true });
    server.on('connection', (socket) => {
      socket.on('message', (message, binary) => socket.send(message, { binary })).on('error', () => {});
    });
    await once(server, 'listening');
    return server.address().port;
  },

  /** Answers the handshake, and then each read with one frame that was made before. */
  async 'bare socket'() {
    const frame = Buffer.concat([Buffer.of(0x81, 100), Buffer.alloc(100, 'a')]);
    const server = (await import('node:net')).createServer({ noDelay: true }, (socket) => {
      socket
        .on('error', () => {})
        .once('data', () => {
          socket.on('data', () => socket.write(frame)).write('HTTP/1.1 101 Switching Protocols\r\n\r\n');
        });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  },
};

process.on('disconnect', () => process.exit());
process.send({ port: await STACKS[process.argv[2]]() });
