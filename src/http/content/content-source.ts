/** A piece of content. The last one may be empty. */
export interface ContentChunk {
  readonly bytes: Uint8Array;
  readonly last: boolean;
}

/** Content that is pulled, so that a slow reader slows its sender. */
export interface ContentSource {
  /**
   * The next chunk, or `undefined` if none has arrived. After the last chunk it returns an empty last one, and
   * after a failure it throws.
   */
  read(): ContentChunk | undefined;
  /** Calls back once, never from inside this call, when `read()` is worth trying. One demand at a time. */
  demand(callback: () => void): void;
  /** Gives up on the rest: it is discarded, and `read()` throws `error`. Does nothing after the last chunk. */
  fail(error: Error): void;
}

/** Content that is pushed. */
export interface ContentSink {
  /** Takes text as UTF-8. Resolves when it is ready for more and no longer needs `content`. */
  write(content: string | Uint8Array): Promise<void>;
  end(content?: string | Uint8Array): void;
}
