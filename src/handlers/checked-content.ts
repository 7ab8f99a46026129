import type { ContentSource } from '../http/content/content-source.js';

/** `source`, until `check` returns an error for a chunk. That chunk is not passed on, and reading fails. */
export function checkedContent(source: ContentSource, check: (bytes: Uint8Array) => Error | undefined): ContentSource {
  let failure: Error | undefined;
  return {
    read() {
      if (failure) throw failure;
      const chunk = source.read();
      failure = chunk && check(chunk.bytes);
      if (!failure) return chunk;
      source.fail(failure);
      throw failure;
    },
    demand: (callback) => source.demand(callback),
    fail: (error) => source.fail(error),
  };
}
