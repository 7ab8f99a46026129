import { createHash } from 'node:crypto';
import { EMPTY_BYTES } from '../base/bytes.js';
import { noop } from '../base/callback.js';
import { InvalidStateError, PierheadError } from '../base/errors.js';
import { whenReadable } from '../http/content/body.js';
import type { ContentChunk, ContentSource } from '../http/content/content-source.js';

export const PREFIX_HASH = 'sha256';

/** A shared body, as one reader sees it. */
export interface ReadableBody {
  /** As `ContentSource.read`, for the bytes from `position` on. */
  readAt(position: number): ContentChunk | undefined;
  hasNewsAfter(position: number): boolean;
  onReaderLeft(reader: BodyReader, error: Error | undefined): void;
}

/** Asks the origin again for one reader. Resolves to `undefined` if the head is that of other content. */
export type Refetch = () => Promise<ContentSource | undefined>;

type State =
  | { readonly is: 'sharing' }
  /** It has been cut off after the bytes with this digest. */
  | { readonly is: 'cut-off'; readonly digest: Buffer }
  | { readonly is: 'resuming' }
  | { readonly is: 'alone'; readonly source: ContentSource; first: ContentChunk | undefined }
  | { readonly is: 'ended' }
  | { readonly is: 'failed'; readonly error: Error };

/** One request's place in a shared body. If it loses that place, it goes on with a response of its own. */
export class BodyReader implements ContentSource {
  position = 0;
  readonly #body: ReadableBody;
  readonly #refetch: Refetch;
  #state: State = { is: 'sharing' };
  #demand: (() => void) | undefined;

  constructor(body: ReadableBody, refetch: Refetch) {
    this.#body = body;
    this.#refetch = refetch;
  }

  read(): ContentChunk | undefined {
    const state = this.#state;
    if (state.is === 'failed') throw state.error;
    if (state.is === 'ended') return { bytes: EMPTY_BYTES, last: true };
    if (state.is === 'alone') {
      const { first } = state;
      state.first = undefined;
      return first ?? state.source.read();
    }
    if (state.is === 'cut-off') this.#resume(state.digest);
    if (state.is !== 'sharing') return undefined;
    const chunk = this.#body.readAt(this.position);
    this.position += chunk?.bytes.length ?? 0;
    if (chunk?.last) {
      this.#state = { is: 'ended' };
      this.#body.onReaderLeft(this, undefined);
    }
    return chunk;
  }

  demand(callback: () => void): void {
    if (this.#demand) throw new InvalidStateError('Content has one reader, and a demand is already pending');
    const state = this.#state;
    if (state.is === 'alone' && !state.first) {
      state.source.demand(callback);
      return;
    }
    this.#demand = callback;
    if (state.is === 'sharing' ? this.#body.hasNewsAfter(this.position) : state.is !== 'resuming') this.wake();
  }

  fail(error: Error): void {
    const state = this.#state;
    if (state.is === 'alone') state.source.fail(error);
    if (state.is === 'alone' || state.is === 'ended' || state.is === 'failed') return;
    this.#enter({ is: 'failed', error });
    if (state.is === 'sharing') this.#body.onReaderLeft(this, error);
  }

  /** From the body: the rest is not for this reader. `digest` is that of all that it has read. */
  cutOff(digest: Buffer): void {
    this.#enter({ is: 'cut-off', digest });
  }

  wake(): void {
    const demand = this.#demand;
    this.#demand = undefined;
    if (demand) queueMicrotask(demand);
  }

  #enter(state: State): void {
    this.#state = state;
    this.wake();
  }

  #resume(digest: Buffer): void {
    this.#state = { is: 'resuming' };
    let own: ContentSource | undefined;
    const catchUp = async (): Promise<void> => {
      own = await this.#refetch();
      const first = own && (await this.#skipKnown(own, digest));
      if (!own || !first) {
        const message = 'The response changed at the origin after a part of it had been read. Send the request again.';
        throw new PierheadError('ERR_RESPONSE_CHANGED', message);
      }
      this.#enter({ is: 'alone', source: own, first: first.bytes.length > 0 || first.last ? first : undefined });
    };
    catchUp()
      .catch((error: Error) => {
        own?.fail(error);
        this.fail(error);
      })
      .catch(noop);
  }

  /** What follows the bytes that have been read already. `undefined` if those differ. */
  async #skipKnown(source: ContentSource, digest: Buffer): Promise<ContentChunk | undefined> {
    const hash = createHash(PREFIX_HASH);
    for (let left = this.position; ; ) {
      const chunk = source.read();
      if (this.#state.is === 'failed') throw this.#state.error;
      if (chunk === undefined) {
        await whenReadable(source);
        continue;
      }
      const { bytes, last } = chunk;
      hash.update(bytes.subarray(0, left));
      if (bytes.length >= left) return hash.digest().equals(digest) ? { bytes: bytes.subarray(left), last } : undefined;
      if (last) return undefined;
      left -= bytes.length;
    }
  }
}
