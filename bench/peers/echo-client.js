// Keeps one message in flight on each of 16 WebSockets. Arguments: the stack, the URL, and the message as JSON.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { sampleText } from '../support/sample-text.js';

const CONNECTIONS = 16;
const [stack, url] = process.argv.slice(2);
const { size, kind, compress = false } = JSON.parse(process.argv[4]);
const MESSAGES = Array.from({ length: 64 }, () => (kind === 'binary' ? randomBytes(size) : sampleText(size)));

/** Each opens a socket, and resolves to a function that sends a message and resolves to its echo. */
const STACKS = {
  async pierhead() {
    const socket = await new (await import('pierhead')).HttpClient().webSocket(url, { compress });
    return (message) => {
      socket.send(message);
      return socket.receive();
    };
  },

  async ws() {
    const socket = new (await import('ws')).WebSocket(url, { perMessageDeflate: compress });
    let onEcho;
    socket.on('message', (bytes, isBinary) => onEcho(isBinary ? bytes : `${bytes}`));
    await once(socket, 'open');
    return (message) =>
      new Promise((resolve) => {
        onEcho = resolve;
        socket.send(message);
      });
  },
};

const sockets = await Promise.all(Array.from({ length: CONNECTIONS }, STACKS[stack]));

process.on('disconnect', () => process.exit());
process.on('message', async ({ seconds }) => {
  const start = performance.now();
  let count = 0;
  async function keepEchoing(echo) {
    for (let turn = 0; performance.now() - start < 1000 * seconds; turn++, count++) {
      if ((await echo(MESSAGES[turn % MESSAGES.length])).length !== size) throw new Error('The echo is wrong');
    }
  }
  await Promise.all(sockets.map(keepEchoing));
  process.send({ count, rate: (1000 * count) / (performance.now() - start) });
});
process.send({});
