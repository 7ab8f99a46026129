import { constants, deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { DEFLATE, frameOf, hex, play } from './frames.js';

const CLOSE = hex('88 02 03e8');
const byteByByte = (bytes) => Array.from(bytes, (byte) => [byte]);

describe.each([
  ['in one read', (bytes) => [bytes]],
  ['byte by byte', byteByByte],
])('%s', (_name, split) => {
  test.each([
    ['RFC 6455 5.7: text', '81 05 48656c6c6f', ['Hello']],
    ['RFC 6455 5.7: fragments', '01 03 48656c 80 02 6c6f', ['Hello']],
    ['a character across fragments, with a ping between', '01 01 c3 89 01 78 00 00 80 01 a9', ['é']],
    ['U+FFFD and a byte-order mark', '81 06 efbbbf efbfbd', ['\ufeff\ufffd']],
    ['RFC 7692 7.2.3.1: compressed fragments', '41 03 f248cd 80 04 c9c90700', ['Hello']],
    ['RFC 7692 7.2.3.2: a shared window', 'c1 07 f248cdc9c90700 c1 05 f200110000', ['Hello', 'Hello']],
    ['RFC 7692 7.2.3.3: a stored block', 'c1 0b 000500faff48656c6c6f00', ['Hello']],
    [
      'RFC 7692 7.2.3.4: a window that outlives a final block',
      'c1 08 f348cdc9c9070000 c1 05 f200110000',
      ['Hello', 'Hello'],
    ],
    ['RFC 7692 7.2.3.5: two blocks', 'c1 0d f24805000000ffffcac9c90700', ['Hello']],
    ['empty compressed messages', 'c1 01 00 c1 00 81 01 61', ['', '', 'a']],
  ])('%s', async (_title, bytes, messages) => {
    const result = await play(split(Buffer.concat([hex(bytes), CLOSE])), { responseHeaders: DEFLATE });
    expect(result).toMatchObject({ messages, code: 1000, error: undefined });
  });

  test.each([
    ['a1 00', 1002, 'reserved bit'],
    ['c9 00', 1002, 'reserved bit'],
    ['01 00 c0 00', 1002, 'reserved bit'],
    ['83 00', 1002, 'Unknown opcode 3'],
    ['8b 00', 1002, 'Unknown opcode 11'],
    ['81 80 00000000', 1002, 'is masked'],
    ['80 00', 1002, 'no message to continue'],
    ['01 00 81 00', 1002, 'before the last one had ended'],
    ['09 00', 1002, 'fragmented'],
    ['89 7e 007e', 1002, 'longer than 125'],
    ['88 01 03', 1002, 'truncated code'],
    ['88 02 03ed', 1002, 'Invalid close code 1005'],
    ['88 03 03e8 ff', 1007, 'reason of a close frame'],
    ['81 03 eda080', 1007, 'not valid UTF-8'],
    ['c1 02 ffff', 1007, 'not valid deflate data'],
    ['c1 0e f348cdc9c90700 f348cdc9c90700', 1007, 'follows its final block'],
    ['82 7f ffffffffffffffff', 1009, 'maxMessageSize (20 bytes)'],
    ['02 01 00 80 14', 1009, 'maxMessageSize (20 bytes)'],
  ])('%s closes with %i', async (bytes, code, reason) => {
    const result = await play(split(hex(bytes)), { responseHeaders: DEFLATE, maxMessageSize: 20 });
    expect(result).toMatchObject({ messages: [], code, reason: expect.stringContaining(reason) });
  });

  test('a frame that is cut off is no message', async () => {
    expect(await play(split(hex('81 05 4865')))).toMatchObject({ messages: [], code: 1006 });
  });
});

test.each([0, 125, 126, 255, 256, 259, 65_535, 65_536])('%i bytes are unmasked at any alignment', async (length) => {
  const payload = Buffer.from(Array.from({ length }, (_, index) => index % 251));
  const frame = frameOf(0x82, payload, { key: hex('f7 fa 21 3d') });
  for (const cut of [0, 9, 10, 11, 15]) {
    const { messages } = await play([frame.subarray(0, cut), frame.subarray(cut)], { role: 'server' });
    expect(messages.map((message) => payload.equals(message))).toEqual([true]);
  }
});

test('long messages that arrive in pieces on two sockets at once do not share memory', async () => {
  const exchange = async (letter) => {
    const sent = [70_000, 300, 5000, 5000].flatMap((length) => [letter.repeat(length), Buffer.alloc(length, letter)]);
    const bytes = Buffer.concat(sent.map((each) => frameOf(typeof each === 'string' ? 0x81 : 0x82, each)));
    const pieces = Array.from({ length: bytes.length / 999 + 1 }, (_, at) => bytes.subarray(999 * at, 999 * (at + 1)));
    expect((await play(pieces)).messages.join() === sent.join()).toBe(true);
  };
  await Promise.all(['a', 'é'].map(exchange));
});

test('compressed messages of any size and number in one read keep their order and their window', async () => {
  const sent = Array.from({ length: 120 }, (_, index) => `${index},`.repeat(index % 50 === 7 ? 100_000 : 10 * index));
  let dictionary = Buffer.alloc(1);
  const frames = sent.map((text, index) => {
    const payload = deflateRawSync(text, { finishFlush: constants.Z_SYNC_FLUSH, ...(index > 1 && { dictionary }) });
    dictionary = Buffer.concat([dictionary, Buffer.from(text)]).subarray(-32_768);
    return frameOf(0xc1, payload.subarray(0, -4));
  });
  const { messages } = await play([Buffer.concat(frames)], { responseHeaders: DEFLATE });
  expect(messages.join('|') === sent.join('|')).toBe(true);
});

test('a flood of pings is owed a limited number of pongs', async () => {
  const ping = frameOf(0x89, '', { key: hex('01020304') });
  const { written } = await play([Buffer.concat(Array(5000).fill(ping))], { role: 'server' });
  expect(written).toEqual(Buffer.concat(Array(64).fill(hex('8a 00'))));
});
