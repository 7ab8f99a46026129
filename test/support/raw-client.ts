import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP client that sends exact bytes, and gathers the answer as Latin-1. */
export async function connectRaw(port, options = {}) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true, ...options });
  onTestFinished(() => socket.destroy());
  const waiters = new Set();
  const client = {
    socket,
    received: '',
    error: undefined,
    /** Resolves with all that was received, once the server has closed its side. */
    ended: new Promise((resolve) => {
      for (const event of ['end', 'close']) socket.on(event, () => resolve(client.received));
    }),
    send: (text) => new Promise((resolve) => socket.write(text, 'latin1', resolve)),
    /** Resolves once what was received includes `expected`, or satisfies it. */
    waitFor(expected) {
      const isMet = typeof expected === 'string' ? (text) => text.includes(expected) : expected;
      return new Promise((resolve, reject) => {
        const check = () => isMet(client.received) && waiters.delete(check) && resolve(client.received);
        waiters.add(check);
        check();
        client.ended.then((text) => reject(new Error(`Closed after ${JSON.stringify(text.slice(-500))}`)));
      });
    },
    async responses(count) {
      return splitResponses(await client.waitFor((text) => splitResponses(text).length >= count));
    },
  };
  socket.on('data', (bytes) => {
    client.received += bytes.toString('latin1');
    for (const check of waiters) check();
  });
  socket.on('error', (error) => {
    client.error = error;
  });
  await once(socket, 'connect');
  return client;
}

/** The whole responses in `text`, which must be framed by Content-Length or have no body. */
export function splitResponses(text) {
  const responses = [];
  for (let start = 0, end = text.indexOf('\r\n\r\n'); end >= 0; end = text.indexOf('\r\n\r\n', start)) {
    const [statusLine, ...lines] = text.slice(start, end).split('\r\n');
    const headers = Object.fromEntries(
      lines.map((line) => line.split(/: ?(.*)/s)).map(([n, v]) => [n.toLowerCase(), v]),
    );
    start = end + 4 + Number(headers['content-length'] ?? 0);
    if (start > text.length) break;
    responses.push({ status: Number(statusLine.split(' ')[1]), headers, body: text.slice(end + 4, start) });
  }
  return responses;
}
