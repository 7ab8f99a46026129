import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { webSocketFromStream } from 'pierhead/handlers';

export const DEFLATE = { 'Sec-WebSocket-Extensions': 'permessage-deflate' };

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** One frame, whatever it says. `key` masks it, and `lengthSize` makes its length take 2 or 8 bytes. */
export function frameOf(firstByte, content, { key, lengthSize = 0 } = {}) {
  const payload = Buffer.from(content);
  const size = Math.max(lengthSize, payload.length > 0xffff ? 8 : payload.length > 125 ? 2 : 0);
  const length = Buffer.alloc(8);
  length.writeBigUInt64BE(BigInt(payload.length));
  const secondByte = (key ? 0x80 : 0) | { 0: payload.length, 2: 126, 8: 127 }[size];
  const masked = key ? [key, payload.map((byte, index) => byte ^ key[index % 4])] : [payload];
  return Buffer.concat([Buffer.of(firstByte, secondByte), length.subarray(8 - size), ...masked]);
}

/** Gives a WebSocket each of `pieces` as one read, and then the end. Resolves to all that it made of them. */
export async function play(pieces, options) {
  const written = [];
  const stream = new Duplex({
    read() {},
    write(bytes, _encoding, done) {
      written.push(bytes);
      done();
    },
  });
  const socket = webSocketFromStream(stream, { role: 'client', ...options });
  const messages = [];
  const received = (async () => {
    for await (const message of socket) messages.push(message);
  })();
  await nextTurn();
  for (const piece of pieces) stream.push(Buffer.from(piece));
  stream.push(null);
  await received;
  return { messages, ...(await socket.closed), written: Buffer.concat(written) };
}
