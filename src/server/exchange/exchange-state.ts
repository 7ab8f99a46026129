/**
 * ```text
 * open ──► committed, or head-only ──► ended
 *   └──────────────┴─────────────────► broken
 * ```
 * `head-only` is committed to a response whose method or status forbids content.
 */
type ResponsePhase = 'open' | 'committed' | 'head-only' | 'ended' | 'broken';

/** 100 Continue: whether the client is holding its content back for it, or has had it. */
type Continue = 'none' | 'awaited' | 'sent';

/** A peer that has only closed its sending side may still want the response. */
interface Failure {
  readonly kind: 'half-closed' | 'failed';
  readonly error: Error;
}

/** All that has happened to an exchange, as one immutable value. Each method gives the state after an event. */
export class ExchangeState {
  static readonly OPEN = new ExchangeState('open', 'none', undefined);

  readonly #phase: ResponsePhase;
  readonly #continue: Continue;
  readonly #failure: Failure | undefined;

  private constructor(phase: ResponsePhase, interim: Continue, failure: Failure | undefined) {
    this.#phase = phase;
    this.#continue = interim;
    this.#failure = failure;
  }

  get isCommitted(): boolean {
    return this.#phase !== 'open';
  }

  get omitsContent(): boolean {
    return this.#phase === 'head-only';
  }

  get isOver(): boolean {
    return this.#phase === 'ended' || this.#phase === 'broken';
  }

  get isBroken(): boolean {
    return this.#phase === 'broken';
  }

  get awaitsContinue(): boolean {
    return this.#continue === 'awaited';
  }

  get hasSentContinue(): boolean {
    return this.#continue === 'sent';
  }

  /** Why the peer no longer wants, or can no longer get, the handler's response. The first cause stays. */
  get failure(): Error | undefined {
    return this.#failure?.error;
  }

  /** `failure`, unless that is no more than a half-close. */
  get responseFailure(): Error | undefined {
    return this.#failure?.kind === 'failed' ? this.#failure.error : undefined;
  }

  expectContinue(): ExchangeState {
    return new ExchangeState(this.#phase, 'awaited', this.#failure);
  }

  sendContinue(): ExchangeState {
    return new ExchangeState(this.#phase, 'sent', this.#failure);
  }

  commit(hasContent: boolean): ExchangeState {
    return new ExchangeState(hasContent ? 'committed' : 'head-only', this.#continue, this.#failure);
  }

  end(): ExchangeState {
    return new ExchangeState('ended', this.#continue, this.#failure);
  }

  halfClose(error: Error): ExchangeState {
    return this.#failure ? this : new ExchangeState(this.#phase, this.#continue, { kind: 'half-closed', error });
  }

  /** The response may still be ended, or be replaced by an error page. */
  fail(error: Error): ExchangeState {
    return new ExchangeState(this.#phase, this.#continue, { kind: 'failed', error: this.failure ?? error });
  }

  breakOff(error: Error): ExchangeState {
    return new ExchangeState('broken', this.#continue, this.fail(error).#failure);
  }
}
