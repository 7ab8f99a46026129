import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import type { FloodGuard } from '../../http/multiplex/flood-guard.js';
import { HTTP3 } from '../errors.js';
import type { Reader } from '../stream/message.js';

/** Acts on the peer's RESET_STREAM and STOP_SENDING for request streams (RFC 9114 section 4.1.1). */
export class PeerResets {
  readonly #guard: FloodGuard;
  /** The streams from this id on were opened by the datagrams that are being read. */
  #firstIdOfRead = Number.POSITIVE_INFINITY;

  constructor(guard: FloodGuard) {
    this.#guard = guard;
  }

  /** The peer has opened a stream. */
  onOpened(id: number): void {
    if (this.#firstIdOfRead < id) return;
    this.#firstIdOfRead = id;
    Promise.resolve().then(this.#endRead);
  }

  onReset(reader: Reader, errorCode: number, isStopSending: boolean): void {
    const { stream } = reader.message;
    if (stream?.isClosed) return;
    const isRejected = errorCode === Http3ErrorCode.REQUEST_REJECTED;
    // A server may stop a request that it still answers (RFC 9114 section 4.1), and a tunnel may close one way.
    const mayGoOn = errorCode === Http3ErrorCode.NO_ERROR || (stream?.isLocal && !isRejected);
    if (stream && isStopSending && mayGoOn && reader.phase !== 'done') {
      reader.message.stopCode = errorCode;
      stream.output.isStopped = true;
    } else if (stream) {
      const error = HTTP3.resetByPeer(reader.id, errorCode, isRejected && !stream.state.hasReceivedHead);
      stream.reset(stream.isLocallyClosed ? Http3ErrorCode.NO_ERROR : Http3ErrorCode.REQUEST_CANCELLED, error);
      // A peer that resets a stream in the read that opened it wanted no answer.
      if (reader.id >= this.#firstIdOfRead) this.#guard.onStreamWasted('streams reset at once');
    } else if (reader.phase !== 'done') {
      resetUnopened(reader, Http3ErrorCode.REQUEST_CANCELLED);
      this.#guard.onStreamWasted('streams reset at once');
    }
  }

  /** The peer's message is whole, so a STOP_SENDING that came before takes effect. */
  onMessageEnd(reader: Reader): void {
    const { stopCode } = reader.message;
    if (stopCode !== undefined) this.onReset(reader, stopCode, true);
  }

  readonly #endRead = (): void => {
    this.#firstIdOfRead = Number.POSITIVE_INFINITY;
  };
}

/** For a stream that has no `Http3Stream` yet. */
export function resetUnopened(reader: Reader, errorCode: Http3ErrorCode): void {
  reader.stopWriting(errorCode);
  reader.stopReading(errorCode);
}
