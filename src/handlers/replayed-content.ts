import type { ServerRequest } from '../server/index.js';

/** A copy of `request` that streams the content which an earlier handler has buffered, to check a signature, say. */
export async function withReplayedContent<Request extends ServerRequest>(request: Request): Promise<Request> {
  let rest = await request.bytes();
  return request.wrap({
    content: {
      read() {
        const bytes = rest;
        rest = new Uint8Array();
        return { bytes, last: true };
      },
      demand: (callback) => queueMicrotask(callback),
      fail() {},
    },
  });
}
