import { Timeout } from '../../../base/timeout.js';
import type { GeneratorOutput } from '../../../http1/http-generator.js';
import type { EndPoint } from '../../../io/end-point.js';

/** The waits before the probes of one silence. They are few, since clients limit the digits of a chunk's size. */
const DELAYS = [250, 50, 200, 800, 3200];
/** What the response sends does the work of a probe, so the first one after it can wait longer. */
const DELAY_AFTER_SEND = 1000;
/** How every status line begins. It has a byte for each probe. */
const STATUS_LINE_START = 'HTTP/';

/**
 * Finds out whether a client that has stopped sending is still reading. TCP shows no difference until we send
 * something: a closed socket answers that with a reset, and the next write fails. So while the response is silent,
 * a few single bytes are sent that do not change its meaning.
 */
export class HalfCloseProbe implements GeneratorOutput {
  readonly #endPoint: EndPoint;
  readonly #onDue: (probe: HalfCloseProbe) => void;
  readonly #timeout = new Timeout(this);
  #count = 0;
  /** Bytes of the next status line that have been sent as probes. */
  #sentAhead = 0;

  /** @param onDue Calls the `send` method that fits the state of the response, if one does. */
  constructor(endPoint: EndPoint, onDue: (probe: HalfCloseProbe) => void) {
    this.#endPoint = endPoint;
    this.#onDue = onDue;
    this.#scheduleNext();
  }

  /** For a response with no head yet. Its generator must then write to this object, which leaves the byte out. */
  sendByteOfStatusLine(): void {
    this.#endPoint.writeLatin1(STATUS_LINE_START.charAt(this.#sentAhead++));
  }

  /** For a chunked response: the size of the next chunk may have leading zeros (RFC 9112 section 7.1). */
  sendLeadingZero(): void {
    this.#endPoint.writeLatin1('0');
  }

  writeLatin1(text: string): void {
    this.#endPoint.writeLatin1(text.slice(this.#sentAhead));
    this.#sentAhead = 0;
  }

  writeBytes(bytes: Uint8Array): void {
    this.#endPoint.writeBytes(bytes);
  }

  onResponseProgress(): void {
    this.#count = 0;
    this.#timeout.schedule(DELAY_AFTER_SEND);
  }

  onTimeout(): void {
    // A write that is still waiting will report a reset by itself.
    if (this.#endPoint.unsentLength === 0) this.#onDue(this);
    this.#count++;
    this.#scheduleNext();
  }

  cancel(): void {
    this.#timeout.cancel();
  }

  #scheduleNext(): void {
    const delay = DELAYS[this.#count];
    if (delay !== undefined) this.#timeout.schedule(delay);
  }
}
