import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

const PIECE = Buffer.alloc(2 ** 20);
const PIECES = 96;
/** The system's socket buffers hold a few pieces. */
const MOST_IN_FLIGHT = 48;

/** The idle listener is the event that says that nothing moves any more. */
function whenStalled(request) {
  const stalled = deferred();
  request.addIdleTimeoutListener(() => stalled.resolve() ?? false);
  return stalled;
}

async function countBytes(chunks) {
  let count = 0;
  for await (const { length } of chunks) count += length;
  return count;
}

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a client that stops reading stops the handler, and then gets everything', async () => {
    const writtenAtStall = deferred();
    const { open } = await serve({
      idleTimeout: 500,
      async handler(request, response) {
        let written = 0;
        whenStalled(request).then(() => writtenAtStall.resolve(written));
        for (; written < PIECES; written++) await response.write(PIECE);
        response.end();
      },
    });
    const call = open();
    call.upload.end();
    const { body } = await call.response;
    expect(await writtenAtStall).toBeLessThan(MOST_IN_FLIGHT);
    expect(await countBytes(body)).toBe(PIECES * PIECE.length);
  });

  test('a handler that does not read stops the client, and then gets everything', async () => {
    let sent = 0;
    const { open } = await serve({
      idleTimeout: 500,
      async handler(request, response) {
        await whenStalled(request);
        response.headers.put('sent-at-stall', sent);
        response.end(`${await countBytes(request.body)}`);
      },
    });
    function* pieces() {
      for (; sent < PIECES; sent++) yield PIECE;
    }
    const call = open({ method: 'PUT' });
    await pipeline(Readable.from(pieces(), { objectMode: false }), call.upload);
    const { headers, body } = await call.response;
    expect(Number(headers['sent-at-stall'])).toBeLessThan(MOST_IN_FLIGHT);
    expect(`${await body.toArray()}`).toBe(`${PIECES * PIECE.length}`);
  });
});
