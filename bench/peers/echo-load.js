// Keeps one text message of 100 bytes in flight on each of 64 WebSockets.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';

const CONNECTIONS = 64;
const LENGTH = 100;
const FINAL_TEXT = 0x81;

const frames = Array.from({ length: 1024 }, () => {
  const mask = randomBytes(4);
  const payload = Buffer.from(randomBytes(LENGTH / 2).toString('hex')).map((byte, index) => byte ^ mask[index & 3]);
  return Buffer.concat([Buffer.of(FINAL_TEXT, 0x80 | LENGTH), mask, payload]);
});

async function open(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  const key = `Sec-WebSocket-Key: ${randomBytes(16).toString('base64')}\r\nSec-WebSocket-Version: 13`;
  socket.write(`GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n${key}\r\n\r\n`);
  const [head] = await once(socket, 'data');
  if (!`${head}`.startsWith('HTTP/1.1 101')) throw new Error(`The handshake failed: ${head}`);
  return socket;
}

process.on('disconnect', () => process.exit());
process.on('message', async ({ port, seconds }) => {
  const sockets = await Promise.all(Array.from({ length: CONNECTIONS }, () => open(port)));
  let count = 0;
  const start = performance.now();
  for (const socket of sockets) {
    socket.on('data', (bytes) => {
      if (bytes.length !== 2 + LENGTH || bytes[0] !== FINAL_TEXT) throw new Error('The echo is wrong');
      socket.write(frames[++count % frames.length]);
    });
    socket.write(frames[0]);
  }
  await delay(1000 * seconds);
  for (const socket of sockets) socket.destroy();
  process.send({ count, rate: (1000 * count) / (performance.now() - start) });
});
process.send({});
