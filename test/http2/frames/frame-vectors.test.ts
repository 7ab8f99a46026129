// The frame codec is no export, and the dummy field blocks of these vectors could not pass through a session.
import { readdirSync } from 'node:fs';
import { Http2Flag, Http2FrameType } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import { FrameGenerator } from '../../../src/http2/frames/generator.js';
import { FrameParser } from '../../../src/http2/frames/parser.js';
import { hasSharedData, readSharedJson, sharedDataPath } from '../../support/shared-data.js';
import { frame, join, ping } from '../frame-peer.js';

const { CONTINUATION, HEADERS } = Http2FrameType;
const { END_HEADERS } = Http2Flag;

const vectors = (hasSharedData ? readdirSync(sharedDataPath('http2-frames'), { recursive: true }) : [])
  .filter((name) => name.endsWith('.json'))
  .map((name) => ({ name, ...readSharedJson('http2-frames', name) }));

const priorityOf = (priority) =>
  priority && { stream_dependency: priority.parentId, weight: priority.weight, exclusive: priority.exclusive };

/** The frames in `pieces`, in the terms of the vectors. */
function parse(pieces) {
  const frames = [];
  const note = (payload) => Object.assign(frames.at(-1).frame_payload, payload);
  const parser = new FrameParser(
    {
      onFrameHeader: ({ streamId, ...rest }) =>
        frames.push({ ...rest, stream_identifier: streamId, frame_payload: {} }),
      onDataStart: () => note({ data: '' }),
      onDataPiece: (bytes) => note({ data: frames.at(-1).frame_payload.data + bytes }),
      onDataEnd: (padding) => note({ padding_length: padding - 1 }),
      onFieldBlock: ({ promisedId, priority }, bytes, start, end) =>
        note({
          header_block_fragment: bytes.toString('latin1', start, end),
          ...(promisedId ? { promised_stream_id: promisedId } : priorityOf(priority)),
        }),
      onPriority: (_, priority) => note(priorityOf(priority)),
      onReset: (_, code) => note({ error_code: code }),
      onSettings: (settings) => note({ settings }),
      onPing: (payload) => note({ opaque_data: `${payload}` }),
      onGoAway: ({ lastStreamId, errorCode, debugData }) =>
        note({ last_stream_id: lastStreamId, error_code: errorCode, additional_debug_data: `${debugData}` }),
      onWindowUpdate: (_, increment) => note({ window_size_increment: increment }),
      onStreamError(_, error) {
        throw error;
      },
    },
    2 ** 20,
  );
  for (const piece of pieces) parser.parse(piece);
  return frames;
}

/** Whole, byte by byte, and in two at every place. */
const splits = (bytes) => [
  [bytes],
  [...bytes].map((byte) => Buffer.of(byte)),
  ...Array.from(bytes, (_, at) => [bytes.subarray(0, at), bytes.subarray(at)]),
];

function generate({ type, flags, stream_identifier: id, frame_payload: payload }) {
  const frames = new FrameGenerator();
  const padding = payload.padding ? payload.padding_length + 1 : 0;
  const { stream_dependency: parentId, weight, exclusive, header_block_fragment: fragment } = payload;
  const priority = weight ? { parentId, weight, exclusive } : undefined;
  function writeBlock() {
    const mark = frames.beginBlock(payload.promised_stream_id, priority, padding);
    frames.writer.reserve(fragment.length);
    frames.writer.latin1(fragment);
    frames.endBlock(mark, id, false);
  }
  const writers = {
    DATA: () => frames.data(id, join(payload.data), false, padding),
    HEADERS: writeBlock,
    PRIORITY: () => frames.priority(id, priority),
    RST_STREAM: () => frames.reset(id, payload.error_code),
    SETTINGS: () => frames.settings(payload.settings),
    PUSH_PROMISE: writeBlock,
    PING: () => frames.ping(join(payload.opaque_data), false),
    GOAWAY: () =>
      frames.goAway({
        lastStreamId: payload.last_stream_id,
        errorCode: payload.error_code,
        debugData: join(payload.additional_debug_data),
      }),
    WINDOW_UPDATE: () => frames.windowUpdate(id, payload.window_size_increment),
    CONTINUATION: () => frames.frame(type, flags, id, join(fragment)),
  };
  writers[Http2FrameType[type]]();
  return frames.writer.take();
}

describe.skipIf(!hasSharedData)('the public frame vectors', () => {
  const valid = vectors.filter(({ error }) => error === null);

  test('cover all ten types', () => {
    expect(new Set(valid.map(({ frame }) => frame.type)).size).toBe(10);
  });

  test.each(valid)('$name is parsed at any split', ({ wire, frame: { frame_payload: payload, ...header } }) => {
    const { type, stream_identifier: id } = header;
    const own = Buffer.from(wire, 'hex');
    // A lone CONTINUATION is an error, so it gets a block to be the middle of.
    const bytes = type === CONTINUATION ? join(frame(HEADERS, 0, id), own, frame(CONTINUATION, END_HEADERS, id)) : own;
    const isReported = ([key, value]) =>
      value !== null && (key === 'padding_length' ? payload.data : key !== 'padding');
    for (const pieces of splits(join(bytes, ping('the next')))) {
      const frames = parse(pieces);
      expect(frames.pop().frame_payload).toEqual({ opaque_data: 'the next' });
      expect(frames[type === CONTINUATION ? 1 : 0]).toMatchObject(header);
      expect(frames.at(-1).frame_payload).toEqual(Object.fromEntries(Object.entries(payload).filter(isReported)));
    }
  });

  test.each(valid)('$name is generated, with zeros for padding', ({ wire, frame }) => {
    const expected = Buffer.from(wire, 'hex');
    expect(generate(frame)).toEqual(expected.fill(0, expected.length - (frame.frame_payload.padding_length ?? 0)));
  });

  test.each(vectors.filter(({ error }) => error))('$name is refused at any split', ({ wire, error }) => {
    for (const pieces of splits(Buffer.from(wire, 'hex'))) {
      expect(() => parse(pieces)).toThrow(expect.objectContaining({ errorCode: expect.toBeOneOf(error) }));
    }
  });
});
