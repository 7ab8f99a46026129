import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { toError } from '../../base/errors.js';
import { connectionError } from '../errors.js';
import { DEFAULT_WINDOW } from '../frames/frame.js';
import type { SessionLimits } from '../limits.js';
import type { SettingsExchange } from '../settings.js';
import type { Sender } from './sender.js';
import { type FlowControl, type FlowControlContext, flowControlStrategies } from './strategies.js';

/**
 * The session's receive window (RFC 9113 section 6.9). It is larger than any stream's, so that a stream whose reader
 * has stalled leaves room for the others.
 */
export class ReceiveWindow implements FlowControlContext {
  /** What the peer may still send. */
  available = DEFAULT_WINDOW;
  roundTripTime: number | undefined;
  /** Received and not yet consumed. */
  #held = 0;
  /** The streams that want more than the initial window, each with how much more it has. */
  #growthOf: Map<object, number> | undefined;
  #totalGrowth = 0;
  readonly #size: number;
  readonly #settings: SettingsExchange;
  readonly #sender: Sender;
  readonly #strategy: FlowControl;
  readonly #fail: (error: Error) => void;

  constructor(config: SessionLimits, settings: SettingsExchange, sender: Sender, fail: (error: Error) => void) {
    this.#size = config.sessionWindowSize;
    this.#settings = settings;
    this.#sender = sender;
    this.#fail = fail;
    this.#strategy = flowControlStrategies.get(config.flowControl).create(this);
  }

  get initialWindow(): number {
    return this.#settings.local.initialWindowSize;
  }

  get maxWindow(): number {
    return this.initialWindow + this.#maxGrowth();
  }

  open(): void {
    this.#grant(this.#size - this.available);
  }

  /** A DATA frame of `length` bytes has begun to arrive. Each of them must be released in the end. */
  receive(length: number): void {
    if (length > this.available) {
      throw connectionError(Http2ErrorCode.FLOW_CONTROL_ERROR, "DATA overruns the session's window");
    }
    this.available -= length;
    this.#held += length;
  }

  release(length: number): void {
    this.#held -= length;
    const size = this.#size - this.#held;
    if (this.shouldUpdate(size - this.available, size)) this.#grant(size - this.available);
  }

  /**
   * The size that the window of `stream` should have, now that `length` bytes were consumed from it.
   * @param promised What it holds and may still be sent, which cannot be taken back.
   */
  sizeOfStreamWindow(stream: object, length: number, promised: number): number {
    const { initialWindow } = this;
    const wanted = this.#wantedSize(length);
    if (wanted <= initialWindow) return wanted;
    this.#growthOf ??= new Map();
    const had = this.#growthOf.get(stream);
    const growthOfOthers = this.#totalGrowth - (had ?? 0);
    const share = Math.floor(this.#maxGrowth() / (this.#growthOf.size + (had === undefined ? 1 : 0)));
    const extra = Math.max(Math.min(wanted - initialWindow, share, this.#maxGrowth() - growthOfOthers), 0);
    const growth = Math.max(extra, promised - initialWindow);
    this.#growthOf.set(stream, growth);
    this.#totalGrowth = growthOfOthers + growth;
    return initialWindow + extra;
  }

  /** `stream` has closed. */
  releaseGrowth(stream: object): void {
    this.#totalGrowth -= this.#growthOf?.get(stream) ?? 0;
    this.#growthOf?.delete(stream);
  }

  /** A window that is all credit is always sent, so that no strategy can stall the peer for good. */
  shouldUpdate(credit: number, size: number): boolean {
    try {
      return credit > 0 && (credit >= size || this.#strategy.shouldUpdate(credit, size));
    } catch (thrown) {
      this.#fail(toError(thrown));
      return false;
    }
  }

  /** What all streams together may grow by. The rest is kept, so that grown streams that stall starve no others. */
  #maxGrowth(): number {
    return Math.max(Math.min(Math.floor(0.75 * this.#size), this.#size - 2 * this.initialWindow), 0);
  }

  #wantedSize(consumed: number): number {
    try {
      return Math.max(Math.floor(this.#strategy.onConsumed(consumed)) || 0, 1);
    } catch (thrown) {
      this.#fail(toError(thrown));
      return 0;
    }
  }

  #grant(credit: number): void {
    if (credit <= 0) return;
    this.available += credit;
    this.#sender.frames.windowUpdate(0, credit);
    this.#sender.flushSoon();
  }
}
