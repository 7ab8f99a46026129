import type { EndPoint } from '../../../io/end-point.js';

/** The most that a system holds for one socket by default (`tcp_rmem` on Linux). */
const MAX_RECEIVE_BUFFER = 6 * 1024 * 1024;

/**
 * Decides which response is the last on a connection of a stopping server. Pipelined requests that had arrived when
 * this was made are answered first. Later ones are not, or a client that keeps sending would hold the stop up.
 */
export class PipelineCutoff {
  readonly #endPoint: EndPoint;
  /** Bytes before the cutoff that have not been parsed. */
  #remaining: number;

  /** @param unparsed Bytes that the connection has received and not yet parsed. */
  constructor(endPoint: EndPoint, unparsed: number) {
    this.#endPoint = endPoint;
    // Node does not tell how much the system holds, so the most that it can hold is assumed.
    this.#remaining = unparsed + endPoint.input.bufferedLength + (endPoint.input.isBehind ? MAX_RECEIVE_BUFFER : 0);
  }

  onParsed(length: number): void {
    this.#remaining -= length;
  }

  /** Whether input from before the cutoff is still waiting. */
  hasMore(unparsed: number): boolean {
    const { bufferedLength, isBehind } = this.#endPoint.input;
    return this.#remaining > 0 && (unparsed > 0 || bufferedLength > 0 || isBehind);
  }
}
