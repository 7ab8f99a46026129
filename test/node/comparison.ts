import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'vitest';
import { BOTH_SERVERS } from './servers.js';

export const NODE_MAJOR = Number.parseInt(process.versions.node, 10);

/**
 * Plays `packets` to a server over a stream in memory, which keeps their boundaries. `null` ends the input. Resolves to
 * all that the app and the client saw. With `listens`, the app has a `clientError` listener that closes the socket.
 */
export async function play(createServer, packets, { options = {}, properties = {}, listens = true } = {}) {
  const events = [];
  const server = Object.assign(createServer(options), properties).on('request', (req, res) => {
    const { method, url, httpVersion, rawHeaders, headers } = req;
    const seen = { method, url, httpVersion, rawHeaders, headers };
    const pieces = [];
    events.push(seen);
    req.on('data', (piece) => pieces.push(piece));
    req.on('end', () => {
      Object.assign(seen, { content: Buffer.concat(pieces).toString('latin1'), rawTrailers: req.rawTrailers });
      res.end();
    });
  });
  const describe = ({ name, message, code, reason, bytesParsed, rawPacket }) =>
    events.push({ name, message, code, reason, bytesParsed, rawPacket: rawPacket?.toString('latin1') });
  if (listens) server.on('clientError', (error, socket) => describe(error) && socket.destroy());
  for (const event of ['upgrade', 'connect']) {
    server.on(event, ({ url, rawHeaders }, _socket, head) => events.push({ event, url, rawHeaders, head: `${head}` }));
  }

  let output = '';
  const write = (bytes, _encoding, done) => {
    output += bytes.toString('latin1');
    done();
  };
  const socket = new Duplex({ read() {}, write }).on('error', describe);
  server.emit('connection', socket);
  for (const packet of [packets].flat()) {
    socket.push(packet === null ? null : Buffer.from(packet, 'latin1'));
    await nextTurn();
    await nextTurn();
  }
  const isClosed = socket.destroyed || socket.writableEnded;
  socket.destroy();
  return { events, output: output.replace(/Date: .*\r\n/g, ''), isClosed };
}

/** Expects the same from node:http and from us, and resolves to that. */
export async function compare(packets, setUp) {
  const [theirs, ours] = await Promise.all(BOTH_SERVERS.map(({ createServer }) => play(createServer, packets, setUp)));
  expect(ours).toEqual(theirs);
  return ours;
}
