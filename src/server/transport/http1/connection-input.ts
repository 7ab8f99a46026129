import { EMPTY_BYTES, toOwned } from '../../../base/bytes.js';
import type { HttpParser } from '../../../http1/http-parser.js';
import type { EndPoint } from '../../../io/end-point.js';
import { PipelineCutoff } from './pipeline-cutoff.js';

/** The bytes that a connection has read and not yet parsed. */
export class ConnectionInput {
  readonly #endPoint: EndPoint;
  #bytes = EMPTY_BYTES;
  #offset = 0;
  /** From the first response of a server that is about to stop. */
  #cutoff: PipelineCutoff | undefined;

  constructor(endPoint: EndPoint) {
    this.#endPoint = endPoint;
  }

  get hasBytes(): boolean {
    return this.#offset < this.#bytes.length;
  }

  /** `bytes` may be borrowed. Call `keep` before the next read. */
  add(bytes: Buffer): void {
    this.#bytes = this.hasBytes ? Buffer.concat([this.#bytes.subarray(this.#offset), bytes]) : bytes;
    this.#offset = 0;
  }

  /** Returns what is unparsed, in memory that no read overwrites. */
  keep(): Buffer {
    this.#bytes = toOwned(this.#bytes.subarray(this.#offset));
    this.#offset = 0;
    return this.#bytes;
  }

  clear(): void {
    this.#bytes = EMPTY_BYTES;
    this.#offset = 0;
  }

  /** Gives `parser` the next bytes, or the end of the input. Returns false if there is neither, or if it wants none. */
  feed(parser: HttpParser): boolean {
    if (parser.isComplete || parser.isClosed) return false;
    if (this.hasBytes) {
      const from = this.#offset;
      this.#offset = parser.parseNext(this.#bytes, from);
      this.#cutoff?.onParsed(this.#offset - from);
    } else if (this.#endPoint.isInputEnded) {
      parser.end();
    } else {
      return false;
    }
    return true;
  }

  /** For a stopping server: what has arrived by the first call must be answered. */
  setCutoff(): PipelineCutoff {
    this.#cutoff ??= new PipelineCutoff(this.#endPoint, this.#bytes.length - this.#offset);
    return this.#cutoff;
  }

  /** @param skipped Input that is known to belong to the current request. */
  hasMoreBeforeCutoff(skipped = 0): boolean {
    return this.setCutoff().hasMore(this.#bytes.length - this.#offset - skipped);
  }
}
