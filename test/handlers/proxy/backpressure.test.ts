import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';
import { proxyTo, UPSTREAM_PROTOCOLS } from './upstreams.js';

const PIECE = Buffer.alloc(2 ** 20);
const PIECES = 128;
/** The system's socket buffers hold a few pieces on each of the two connections. */
const MOST_IN_FLIGHT = 96;

function source() {
  const progress = { sent: 0 };
  function* pieces() {
    for (; progress.sent < PIECES; progress.sent++) yield PIECE;
  }
  return Object.assign(progress, { stream: Readable.from(pieces(), { objectMode: false }) });
}

const countBytes = (stream) => stream.reduce((count, { length }) => count + length, 0);

const CLEARTEXT = PROTOCOLS.filter(({ isSecure }) => !isSecure);

describe.each(CLEARTEXT.map((front, index) => ({ ...front, ...UPSTREAM_PROTOCOLS[index] })))(
  '$name to $upstreamName',
  ({ serve, start, protocols }) => {
    /** `stalled` resolves when nothing moves any more. */
    async function through(handler) {
      const stalled = deferred();
      const proxy = proxyTo(await start(handler), { client: { protocols } });
      const { open } = await serve({
        idleTimeout: 500,
        handler(request, response) {
          request.addIdleTimeoutListener(() => stalled.resolve() ?? false);
          return proxy.handle(request, response);
        },
      });
      return { open, stalled };
    }

    test('a client that stops reading stops the upstream, and then gets everything', async () => {
      const download = source();
      const { open, stalled } = await through((_request, response) => download.stream.pipe(response));
      const call = open();
      call.upload.end();
      const { body } = await call.response;
      await stalled;
      expect(download.sent).toBeLessThan(MOST_IN_FLIGHT);
      expect(await countBytes(body)).toBe(PIECES * PIECE.length);
    });

    test('an upstream that stops reading stops the client, and then gets everything', async () => {
      const [upload, mayRead] = [source(), deferred()];
      const { open, stalled } = await through((request, response) =>
        mayRead.then(async () => response.end(`${await countBytes(request)}`)),
      );
      const call = open({ method: 'PUT' });
      upload.stream.pipe(call.upload);
      await stalled;
      expect(upload.sent).toBeLessThan(MOST_IN_FLIGHT);
      mayRead.resolve();
      expect(await text((await call.response).body)).toBe(`${PIECES * PIECE.length}`);
    });
  },
);
