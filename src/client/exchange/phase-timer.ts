import type { Timings } from '../response/timings.js';
import type { ConnectTimes } from '../transport/client-connection.js';

/** Records how long each phase of one exchange takes. */
export class PhaseTimer {
  readonly timings: { -readonly [Phase in keyof Timings]: Timings[Phase] } = {
    queue: 0,
    dns: 0,
    connect: 0,
    tls: 0,
    send: 0,
    wait: 0,
    receive: undefined,
    total: undefined,
  };
  readonly #start = performance.now();
  #phaseStart = this.#start;
  #phase: 'queue' | 'send' | 'wait' | 'receive' = 'queue';

  /** Only that part of opening the connection counts for which this exchange waited. */
  onBegin(times: ConnectTimes | undefined): void {
    const { timings } = this;
    this.#phaseStart = performance.now();
    this.#phase = 'send';
    const waited = (from: number, to: number): number => Math.max(to - Math.max(from, this.#start), 0);
    timings.dns = times ? waited(times.started, times.resolved) : 0;
    timings.connect = times ? waited(times.resolved, times.connected) : 0;
    timings.tls = times ? waited(times.connected, times.secured) : 0;
    timings.queue = Math.max(this.#phaseStart - this.#start - timings.dns - timings.connect - timings.tls, 0);
  }

  onSent(): void {
    if (this.#phase !== 'send') return;
    this.timings.send = this.#endPhase();
    this.#phase = 'wait';
  }

  /** A response may come before the request has been sent in full. */
  onHeaders(): void {
    this.onSent();
    this.timings.wait = this.#endPhase();
    this.#phase = 'receive';
  }

  onResponseEnd(): void {
    this.timings.receive = this.#endPhase();
    this.timings.total = this.#phaseStart - this.#start;
  }

  #endPhase(): number {
    const start = this.#phaseStart;
    this.#phaseStart = performance.now();
    return this.#phaseStart - start;
  }
}
