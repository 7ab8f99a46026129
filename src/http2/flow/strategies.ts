import { is } from '../../base/options.js';
import { Registry } from '../../base/registry.js';

/** What a strategy may know of its session. The values are live. */
export interface FlowControlContext {
  /** The receive window that each stream starts with, in bytes. */
  readonly initialWindow: number;
  /** The most that one stream is ever given. Streams that grow at the same time share the growth. */
  readonly maxWindow: number;
  /** In milliseconds, once the peer has answered SETTINGS or PING. */
  readonly roundTripTime: number | undefined;
}

/** Decides for one session how far the peer may send ahead, and when it is told. The session keeps the accounts. */
export interface FlowControl {
  /** The application has consumed `length` bytes. Returns the size that a stream's window should have from now on. */
  onConsumed(length: number): number;
  /** Whether to send WINDOW_UPDATE now for `credit` bytes of a stream's or the session's window of `size` bytes. */
  shouldUpdate(credit: number, size: number): boolean;
}

/** A named way to manage receive windows, for `registerFlowControl()`. */
export interface FlowControlStrategy {
  readonly name: string;
  create(context: FlowControlContext): FlowControl;
}

export const flowControlStrategies = new Registry<FlowControlStrategy>('flow control strategy', {
  create: is.function,
});

/**
 * Makes a strategy available to the `flowControl` option.
 *
 * @example
 * registerFlowControl({
 *   name: 'wide-open',
 *   create: (context) => ({ onConsumed: () => context.maxWindow, shouldUpdate: (credit, size) => credit > size / 4 }),
 * });
 */
export function registerFlowControl(strategy: FlowControlStrategy): void {
  flowControlStrategies.register(strategy);
}

/**
 * Undoes `registerFlowControl`, as a test may need to. Stop the servers and clients that name the strategy first.
 * @returns Whether that name was registered.
 */
export function unregisterFlowControl(name: string): boolean {
  return flowControlStrategies.unregister(name);
}

/** A window this many times the bandwidth-delay product keeps the link full while updates are on their way. */
const HEADROOM = 4;
/** Window goes back in steps of an eighth, but a large one in steps no larger than this, or the link would wait. */
const LARGEST_STEP = 512 * 1024;

/** Times how fast half a window is consumed. A slow reader shows as a slow link, so it earns no larger window. */
class AdaptiveFlowControl implements FlowControl {
  readonly #context: FlowControlContext;
  #grownSize = 0;
  #sampleLength = 0;
  #sampleStart = 0;

  constructor(context: FlowControlContext) {
    this.#context = context;
  }

  onConsumed(length: number): number {
    const size = Math.max(this.#grownSize, this.#context.initialWindow);
    if (this.#sampleLength === 0) this.#sampleStart = performance.now();
    this.#sampleLength += length;
    if (this.#sampleLength < size / 2) return size;
    const { roundTripTime = 0, maxWindow } = this.#context;
    const elapsed = Math.max(performance.now() - this.#sampleStart, 1);
    const product = (this.#sampleLength / elapsed) * roundTripTime;
    this.#sampleLength = 0;
    if (HEADROOM * product <= size) return size;
    this.#grownSize = Math.min(Math.floor(HEADROOM * product), maxWindow);
    return this.#grownSize;
  }

  shouldUpdate(credit: number, size: number): boolean {
    return credit >= Math.min(size / 8, LARGEST_STEP);
  }
}

flowControlStrategies.addBuiltIn({
  name: 'simple',
  create: (context) => ({ onConsumed: () => context.initialWindow, shouldUpdate: () => true }),
});

flowControlStrategies.addBuiltIn({
  name: 'buffering',
  create: (context) => ({
    onConsumed: () => context.initialWindow,
    shouldUpdate: (credit, size) => credit >= size / 2,
  }),
});

flowControlStrategies.addBuiltIn({ name: 'adaptive', create: (context) => new AdaptiveFlowControl(context) });
