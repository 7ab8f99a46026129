import { Timeout } from '../../../base/timeout.js';
import type { QuicConnection } from '../../../quic/api.js';

/** Beside a few round trips, how long a server may take to acknowledge a request. */
const PATIENCE = 1000;
const ROUND_TRIPS = 8;
/** The kernel reports an ICMP error ahead of the datagrams that came before it. */
const REFUSAL_DELAY = 10;

export interface SilenceListener {
  /** No more requests should go this way. */
  onSuspect(): void;
  onDead(reason: string): void;
}

/** How long a server may keep back what it owes at once. */
export const patienceWith = ({ statistics }: QuicConnection): number =>
  PATIENCE + Math.ceil(ROUND_TRIPS * statistics.roundTripTime);

/** Notices a server that has vanished. TCP would get a reset, where QUIC only waits for its idle timeout. */
export class SilenceWatch {
  readonly #quic: QuicConnection;
  readonly #listener: SilenceListener;
  readonly #limit: number;
  // This process may have been too busy to read, so what has arrived comes first.
  readonly #timeout = new Timeout({ onTimeout: () => setImmediate(() => this.#check()) });
  #state: 'trusting' | 'waiting' | 'suspecting' | 'refused' = 'trusting';
  #packetsBefore = 0;

  /** @param limit How long a suspected server has left. */
  constructor(quic: QuicConnection, limit: number, listener: SilenceListener) {
    this.#quic = quic;
    this.#limit = limit;
    this.#listener = listener;
  }

  /** Something is sent that the server must acknowledge. */
  expectAnswer(): void {
    if (this.#state === 'trusting' || this.#hasHeard()) this.#wait('waiting', patienceWith(this.#quic));
  }

  /** ICMP has said that nothing listens. */
  onRefused(): void {
    if (this.#state !== 'refused') this.#wait('refused', REFUSAL_DELAY);
  }

  stop(): void {
    this.#state = 'trusting';
    this.#timeout.cancel();
  }

  #hasHeard(): boolean {
    return this.#quic.statistics.packetsReceived !== this.#packetsBefore;
  }

  #wait(state: 'waiting' | 'suspecting' | 'refused', delay: number): void {
    this.#state = state;
    this.#packetsBefore = this.#quic.statistics.packetsReceived;
    this.#timeout.schedule(delay);
  }

  #check(): void {
    if (this.#state === 'trusting' || this.#timeout.isScheduled) return;
    if (this.#hasHeard()) {
      this.#state = 'trusting';
    } else if (this.#state === 'waiting') {
      this.#wait('suspecting', this.#limit);
      this.#listener.onSuspect();
    } else {
      this.#listener.onDead(this.#state === 'refused' ? 'nothing listens at its port' : 'the server stopped answering');
    }
  }
}
