import { constants, deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect } from 'vitest';
import { PerMessageDeflate, Receiver } from 'ws';
import { DEFLATE, frameOf, play } from '../websocket/frames.js';
import { cuts, fuzz, mostly, mutated } from './fuzz.js';

const MAX_MESSAGE_SIZE = 700;

const text = fc.string({ unit: 'binary', maxLength: 200, size: 'max' }).map((each) => Buffer.from(each));
const bytes = fc.uint8Array({ maxLength: 750, size: 'max' }).map((each) => Buffer.from(each));
const deflated = (payload) => deflateRawSync(payload, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4);

function splitAt(whole, positions) {
  const offsets = [0, ...positions.map((each) => each % (whole.length + 1)).sort((a, b) => a - b), whole.length];
  return offsets.slice(1).map((end, index) => whole.subarray(offsets[index], end));
}

/** A message as `[first byte, payload]` for each of its frames, often with a ping among them. */
const message = (compresses) =>
  fc
    .tuple(
      fc.oneof(fc.tuple(fc.constant(1), text), fc.tuple(mostly(2, 0, 1, 3, 8, 10), bytes)),
      compresses ? fc.boolean() : fc.constant(false),
      cuts,
      fc.nat(9),
    )
    .map(([[opcode, payload], isCompressed, positions, pingAt]) =>
      splitAt(isCompressed ? deflated(payload) : payload, positions).flatMap((piece, index, { length }) => [
        ...(index === pingAt ? [[0x89, 'ping']] : []),
        [(index === length - 1 ? 0x80 : 0) | (index === 0 ? opcode | (isCompressed ? 0x40 : 0) : 0), piece],
      ]),
    );

const close = fc
  .tuple(mostly(1000, 0, 999, 1004, 1005, 1006, 1014, 1015, 2999, 3000, 4999, 5000), fc.string({ unit: 'binary' }))
  .map(([code, reason]) => [0x88, Buffer.concat([Buffer.of(code >> 8, code), Buffer.from(reason)])]);

const conversation = (role, compresses) =>
  fc
    .tuple(
      fc.array(message(compresses), { maxLength: 4 }),
      close,
      fc.uint8Array({ minLength: 4, maxLength: 4 }),
      mostly(0, 2, 8),
    )
    .map(([messages, last, key, lengthSize]) => {
      const toBytes = ([firstByte, payload]) =>
        frameOf(firstByte, payload, { key: role === 'server' && key, lengthSize: firstByte & 8 ? 0 : lengthSize });
      return Buffer.concat([...messages.flat(), last].map(toBytes)).toString('latin1');
    });

/** The messages that `ws` reads, and the code of the close frame unless it refuses something first. */
async function readByWs(input, role, compresses) {
  const deflate = compresses && new PerMessageDeflate({ isServer: role === 'server', maxPayload: MAX_MESSAGE_SIZE });
  if (deflate) deflate.accept([{}]);
  const extensions = deflate ? { 'permessage-deflate': deflate } : {};
  const receiver = new Receiver({ isServer: role === 'server', maxPayload: MAX_MESSAGE_SIZE, extensions });
  const result = { messages: [], peerCode: undefined };
  receiver.on('message', (payload, isBinary) => result.messages.push(isBinary ? payload : `${payload}`));
  await new Promise((resolve) => {
    receiver.on('conclude', (peerCode) => resolve(Object.assign(result, { peerCode })));
    receiver.on('error', resolve).write(input, resolve);
  });
  if (deflate) deflate.cleanup();
  return result;
}

async function readByUs(input, positions, role, compresses) {
  const options = { role, maxMessageSize: MAX_MESSAGE_SIZE, responseHeaders: compresses ? DEFLATE : {} };
  const { messages, code, error } = await play(splitAt(input, positions), options);
  expect([undefined, 'ERR_WEBSOCKET_PROTOCOL', 'ERR_CONNECTION_CLOSED']).toContain(error?.code);
  return { messages, peerCode: error ? undefined : code };
}

const agreesWithWs = (role, compresses) => async (input, positions) => {
  expect(await readByUs(Buffer.from(input, 'latin1'), positions, role, compresses)).toEqual(
    await readByWs(Buffer.from(input, 'latin1'), role, compresses),
  );
};

for (const role of ['server', 'client']) {
  fuzz(
    `a WebSocket ${role} reads and refuses the frames that ws does, however they are split`,
    fc.asyncProperty(mutated(conversation(role, false)), cuts, agreesWithWs(role, false)),
    300,
  );
}

fuzz(
  'compressed messages are read as ws reads them',
  fc.asyncProperty(conversation('server', true), cuts, agreesWithWs('server', true)),
  150,
);

// Not compared with ws, which drops whatever follows a final block.
fuzz(
  'damaged compressed messages give a coded error, and the same result however they are split',
  fc.asyncProperty(mutated(conversation('client', true)), cuts, async (input, positions) => {
    const read = (at) => readByUs(Buffer.from(input, 'latin1'), at, 'client', true);
    expect(await read(positions)).toEqual(await read([]));
  }),
  150,
);
