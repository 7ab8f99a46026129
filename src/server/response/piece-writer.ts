import { copyOf } from '../../base/bytes.js';
import { checkValue, is } from '../../base/options.js';
import type { ServerResponse } from './response.js';

export const MAX_UNAWAITED = 64 * 1024;
/** What a piece counts for beyond its length, so that empty ones lead to a wait too. */
const PIECE_OVERHEAD = 64;
/** For a longer piece, a wait costs less than a copy. */
const MAX_COPIED_LENGTH = 16 * 1024;

/** Writes the pieces of a stream. It waits only every so often, so that short ones leave together. */
export class PieceWriter {
  readonly #response: ServerResponse;
  readonly #onFailure: (error: Error) => void;
  #unawaited = 0;

  /** @param onFailure Hears of a failed write that nobody waits for, unless the exchange has failed with it. */
  constructor(response: ServerResponse, onFailure: (error: Error) => void) {
    this.#response = response;
    this.#onFailure = onFailure;
  }

  /** Returns a promise if the source must wait. Throws for a piece that is neither text nor bytes. */
  write(piece: string | Uint8Array): Promise<void> | undefined {
    const response = this.#response;
    checkValue('Content', piece, is.content);
    this.#unawaited += piece.length + PIECE_OVERHEAD;
    if (this.#unawaited >= MAX_UNAWAITED || response.isEnded) {
      this.#unawaited = 0;
      return response.write(piece);
    }
    if (response.isCommitted && !response.isWrapper) response.writeAhead(piece);
    else response.write(piece).catch(this.#onFailure);
    const failure = response.exchange.responseFailure;
    return failure && Promise.reject(failure);
  }

  /** As `write`, for a source that may overwrite its bytes once it need not wait. */
  writeBorrowed(piece: string | Uint8Array): Promise<void> | undefined {
    if (!(piece instanceof Uint8Array)) return this.write(piece);
    if (piece.length <= MAX_COPIED_LENGTH) return this.write(copyOf(piece));
    this.#unawaited = 0;
    return this.#response.write(piece);
  }
}
