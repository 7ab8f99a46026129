import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';

/** Content that only request `id` can have. */
const contentOf = (id, size) => `${id}.`.repeat(size);

export class PlannedError extends Error {}

async function* pieces(id) {
  for (let count = 0; count < 3; count++) yield await nextTurn(contentOf(id, 1000));
}

const expectText = (size) => async (response, id) =>
  assert((await response.text()) === contentOf(id, size), `Wrong content for ${id}`);

/** For each kind of request: its share of the traffic, its options, how it is served, and how the answer is checked. */
export const KINDS = {
  small: { share: 60, serve: (_, response, id) => response.end(contentOf(id, 3)), check: expectText(3) },
  echo: {
    share: 15,
    options: (id) => ({ method: 'POST', body: contentOf(id, 100) }),
    serve: async (request, response) => response.end(await request.bytes()),
    check: expectText(100),
  },
  duplex: {
    share: 4,
    options: (id) => ({ method: 'PUT', body: pieces(id) }),
    async serve(request, response) {
      for await (const bytes of request.body) await response.write(bytes);
      response.end();
    },
    check: expectText(3000),
  },
  continued: {
    share: 3,
    options: (id) => ({ method: 'PUT', body: contentOf(id, 10), headers: { expect: '100-continue' } }),
    serve: async (request, response) => response.end(await request.bytes()),
    check: expectText(10),
  },
  large: { share: 1, serve: (_, response, id) => response.end(contentOf(id, 30_000)), check: expectText(30_000) },
  gzip: {
    share: 2,
    serve(_, response, id) {
      response.headers.put('content-encoding', 'gzip');
      response.end(gzipSync(contentOf(id, 500)));
    },
    check: expectText(500),
  },
  head: {
    share: 5,
    options: () => ({ method: 'HEAD' }),
    serve: (_, response) => response.end('x'),
    check: expectText(0),
  },
  ignoredUpload: {
    share: 3,
    options: (id) => ({ method: 'POST', body: contentOf(id, 2000) }),
    serve: (_, response, id) => response.end(contentOf(id, 1)),
    check: expectText(1),
  },
  unread: { share: 4, serve: (_, response, id) => response.end(contentOf(id, 3)), check() {} },
  cancelled: {
    share: 1,
    serve: (_, response, id) => response.end(contentOf(id, 20_000)),
    check: (response) => response.body.cancel(),
  },
  aborted: {
    share: 1,
    options: () => ({ signal: AbortSignal.timeout(1) }),
    serve: async (_, response, id) => response.end(await nextTurn(contentOf(id, 3))),
    check: expectText(3),
  },
  broken: {
    share: 1,
    serve: (_, response) => response.write('part').then(() => Promise.reject(new PlannedError())),
    check: async (response) => assert.fail(`A broken response was passed off as whole: ${await response.text()}`),
  },
};
