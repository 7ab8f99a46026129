// Keeps one message in flight on each of many WebSockets. Its frames are made before, so that it outruns any server.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { constants, deflateRawSync } from 'node:zlib';
import { Sender } from 'ws';
import { sampleText } from '../support/sample-text.js';

const [COMPRESSED, TEXT, BINARY] = [0x40, 1, 2];

const PAYLOADS = {
  ASCII: (size) => Buffer.from(sampleText(size)),
  // Two bytes for two, so that the size holds.
  accented: (size) => Buffer.from(sampleText(size).replaceAll('er', 'é')),
  binary: randomBytes,
};

/** Together they are far more than deflate's window, so no message repeats one that it remembers. */
function framesOf({ size, kind, compress = false }) {
  return Array.from({ length: Math.min(1024, Math.ceil(2 ** 21 / size)) }, () => {
    const plain = PAYLOADS[kind](size);
    const payload = compress ? deflateRawSync(plain, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4) : plain;
    const opcode = kind === 'binary' ? BINARY : TEXT;
    return Buffer.concat(Sender.frame(payload, { fin: true, rsv1: compress, opcode, mask: true, readOnly: false }));
  });
}

/** Calls `onEcho` for each whole frame from the server, having checked its first byte and, if plain, its length. */
function echoCounter(firstByte, size, onEcho) {
  let left = 0;
  return (length, bytes) => {
    if (left === 0) {
      const [short, isPlain] = [bytes[1], (firstByte & COMPRESSED) === 0];
      const stated = short < 126 ? short : short === 126 ? bytes.readUInt16BE(2) : bytes.readUInt32BE(6);
      if (bytes[0] !== firstByte || (isPlain && stated !== size)) throw new Error('The echo is wrong');
      left = stated + (short < 126 ? 2 : short === 126 ? 4 : 10);
    }
    left -= length;
    if (left === 0) onEcho();
  };
}

const buffer = Buffer.alloc(2 ** 18);

/** Resolves to the socket. Its reads after the handshake go to the listener that is then put in `socket.onBytes`. */
async function open(port, compress) {
  const callback = (length, bytes) => void socket.onBytes(length, bytes);
  const socket = connect({ port, host: '127.0.0.1', noDelay: true, onread: { buffer, callback } });
  socket.onBytes = (length) => socket.emit('head', buffer.toString('latin1', 0, length));
  const fields = [
    'Host: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${randomBytes(16).toString('base64')}`,
    ...(compress ? ['Sec-WebSocket-Extensions: permessage-deflate; client_max_window_bits'] : []),
  ];
  socket.write(`GET / HTTP/1.1\r\n${fields.join('\r\n')}\r\n\r\n`);
  const [head] = await once(socket, 'head');
  if (!head.startsWith('HTTP/1.1 101')) throw new Error(`The handshake failed: ${head}`);
  return socket;
}

let frames;
process.on('disconnect', () => process.exit());
process.on('message', async ({ port, seconds, connections = 64, ...message }) => {
  frames ??= framesOf(message);
  const sockets = await Promise.all(Array.from({ length: connections }, () => open(port, message.compress)));
  let count = 0;
  const start = performance.now();
  for (const [index, socket] of sockets.entries()) {
    let turn = index;
    const sendNext = () => socket.write(frames[turn++ % frames.length]);
    socket.onBytes = echoCounter(frames[0][0], message.size, () => {
      count++;
      sendNext();
    });
    sendNext();
  }
  await delay(1000 * seconds);
  for (const socket of sockets) socket.destroy();
  process.send({ count, rate: (1000 * count) / (performance.now() - start) });
});
process.send({});
