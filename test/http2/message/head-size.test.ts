import { Http2Flag, Http2FrameType } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { startServer } from '../../support/servers.js';
import { block, connectFrames, frame, GET } from '../frame-peer.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
/** Node sends each member of the array as a field of its own on HTTP/2, and joins them on HTTP/1.1. */
const cookies = (count, length) => ({ cookie: times(count, (index) => `c${index}=`.padEnd(length, 'x')) });
const smallFields = (count) => ({ 'x-a': times(count, () => 'b') });

describe.each(PROTOCOLS)('$name has the same maxHeaderSize', ({ serve }) => {
  test.each([
    ['120 cookies of 100 bytes', cookies(120, 100), 200],
    ['159 cookies of 100 bytes', cookies(159, 100), 200],
    ['161 cookies of 100 bytes', cookies(161, 100), 431],
    ['1,600 cookies of 8 bytes', cookies(1600, 8), 200],
    ['1,650 cookies of 8 bytes', cookies(1650, 8), 431],
    ['900 small fields', smallFields(900), 200],
  ])('for %s', async (_, headers, status) => {
    const { request } = await serve((request, response) => response.end(request.headers.get('cookie') ?? ''));
    const answer = await request('/', { headers });
    expect(answer.status).toBe(status);
    if (status === 200) expect(answer.text).toBe(headers.cookie?.join('; ') ?? '');
  });
});

test('empty cookies, of one byte each in HPACK, still end the connection', async () => {
  const peer = await connectFrames((await startServer((_request, response) => response.end())).port);
  const emptyCookies = Buffer.alloc(8000, 0x80 | 32);
  peer.send(frame(Http2FrameType.HEADERS, Http2Flag.END_HEADERS | Http2Flag.END_STREAM, 1, block(GET), emptyCookies));
  expect(await peer.refusal()).toBe('GOAWAY ENHANCE_YOUR_CALM');
});
