import { Http2ErrorCode, Http2FrameType } from 'pierhead/constants';
import { frameCodec } from 'pierhead/http2';
import { describe, expect, test } from 'vitest';
import { importGenerated } from '../../support/project-specs.js';
import { join, uint } from '../frame-peer.js';

const field = (type) => ({ name: type, type });
const INTEGERS = ['uint8', 'uint16', 'uint24', 'uint31', 'uint32', 'uint64'];
const SPEC = {
  flags: [{ name: 'RISING', mask: 2 }],
  frames: [
    { name: 'NUMBERS', type: 0xf0, payload: INTEGERS.map(field) },
    { name: 'NOTE', type: 0xf7, stream: 'required', flags: ['RISING'], maxLength: 8, payload: [field('utf8')] },
    { name: 'OPAQUE', type: 0xf9 },
  ],
};

describe('a built-in frame', () => {
  const update = frameCodec(Http2FrameType.PRIORITY_UPDATE);
  const frame = { type: 16, flags: 0, streamId: 0, payload: join(uint(5), 'u=1, i') };
  const fields = { prioritizedStreamId: 5, priorityFieldValue: 'u=1, i' };

  test('has the layout of RFC 9218', () => {
    expect(update.encode(fields)).toEqual(frame);
    expect(update.decode(frame)).toEqual(fields);
  });

  test('is read without its reserved bit', () => {
    expect(update.decode({ ...frame, payload: uint(2 ** 31 + 5) }).prioritizedStreamId).toBe(5);
  });

  test.each([
    [{ payload: join([0, 0, 1]) }, { scope: 'connection', errorCode: Http2ErrorCode.FRAME_SIZE_ERROR }],
    [{ streamId: 1 }, { scope: 'connection', errorCode: Http2ErrorCode.PROTOCOL_ERROR }],
    [{ type: 17 }, { code: 'ERR_INVALID_ARGUMENT' }],
    [{ payload: 'u=1' }, { code: 'ERR_INVALID_ARGUMENT' }],
  ])('is not decoded with %o', (changes, error) => {
    expect(() => update.decode({ ...frame, ...changes })).toThrow(expect.objectContaining(error));
  });

  test.each([
    [{ prioritizedStreamId: 2 ** 31 }, {}, 'prioritizedStreamId'],
    [{ priorityFieldValue: undefined }, {}, 'priorityFieldValue'],
    [{ priorityFieldValue: '€' }, {}, 'Latin-1'],
    [{ prioritisedStreamId: 1 }, {}, 'Did you mean "prioritizedStreamId"'],
    [{}, { streamId: 1 }, 'cannot be sent on stream 1'],
    [{}, { flags: 1 }, 'has no flag 1'],
  ])('is not encoded with %o and %o', (changes, header, message) => {
    expect(() => update.encode({ ...fields, ...changes }, header)).toThrow(message);
  });
});

describe("a project's frame", () => {
  test('has integers of each width, in big-endian order', async () => {
    const codec = frameCodec((await importGenerated({ http2: SPEC })).Http2FrameType.NUMBERS);
    const fields = { uint8: 1, uint16: 2, uint24: 3, uint31: 4, uint32: 2 ** 32 - 1, uint64: 2n ** 64n - 2n };
    const frame = codec.encode(fields);
    expect(frame.payload.toString('hex')).toBe('01000200000300000004fffffffffffffffffffffffe');
    expect(codec.decode(frame)).toEqual(fields);
    expect(() => codec.encode({ ...fields, uint64: 1 })).toThrow('a bigint');
    expect(() => codec.decode({ ...frame, payload: join(frame.payload, [0]) })).toThrow('cannot be 23 bytes long');
  });

  test('has text, flags and limits', async () => {
    const { Http2Flag, Http2FrameType: types } = await importGenerated({ http2: SPEC });
    const codec = frameCodec(types.NOTE);
    const frame = codec.encode({ utf8: 'Flüt' }, { streamId: 3, flags: Http2Flag.RISING });
    expect(frame).toEqual({ type: 0xf7, flags: 2, streamId: 3, payload: Buffer.from('Flüt') });
    expect(codec.decode(frame)).toEqual({ utf8: 'Flüt' });
    expect(() => codec.decode({ ...frame, payload: join([0xff]) })).toThrow('The field utf8 of NOTE is malformed');
    expect(() => codec.encode({ utf8: 'far too long' }, { streamId: 3 })).toThrow('cannot be 12 bytes long');
    expect(() => codec.encode({ utf8: '\ud800' }, { streamId: 3 })).toThrow('lone surrogates');
  });

  test('needs a payload in its spec', async () => {
    await importGenerated({ http2: SPEC });
    expect(() => frameCodec(0xf9)).toThrow('Give OPAQUE a "payload"');
    expect(() => frameCodec(0xfa)).toThrow('import the generated module first');
  });
});
