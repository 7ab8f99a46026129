import { TransportErrorCode } from '../../generated/quic-table.js';
import { copyOf } from '../base/bytes.js';
import { networkOf } from '../base/network.js';
import { warnOf } from '../base/notify.js';
import type { UdpAddress } from './api.js';
import type { ConnectionSetup } from './connection/state.js';
import type { AcceptOptions } from './endpoint-api.js';
import type { InitialProtection } from './keys.js';
import { MAX_HANDSHAKES, RETRY_THRESHOLD } from './limits.js';
import { withDefaults } from './options.js';
import type { PacketHeader } from './packet/header.js';
import { refusal, retry } from './packet/stateless.js';
import { AddressTokens } from './tokens.js';

/** RFC 9000 section 7.2. */
const MIN_INITIAL_ID_LENGTH = 8;

export interface Admitted extends ConnectionSetup {
  /** From a Retry or from an earlier connection. */
  readonly hasToken: boolean;
}

/** Decides what becomes of a client's first packet. */
export class Admission {
  readonly options: AcceptOptions;
  readonly tokens = new AddressTokens();
  isClosed = false;
  #handshakes = 0;
  /** Of the handshakes whose client showed a token, by network. Any other could have a forged address. */
  readonly #shares = new Map<string, number>();
  readonly #protection: InitialProtection;
  readonly #newId: () => Buffer;

  constructor(options: AcceptOptions, protection: InitialProtection, newId: () => Buffer) {
    this.#newId = newId;
    this.options = options;
    this.#protection = protection;
  }

  /** With those that have failed and are closing. */
  get handshakes(): number {
    return this.#handshakes;
  }

  /** Counts a handshake until the result is called. */
  begin({ address, hasToken }: Admitted): () => void {
    const network = hasToken ? networkOf(address.address) : undefined;
    this.#count(network, 1);
    return () => this.#count(network, -1);
  }

  /** A connection to make, a datagram to answer with, or neither. */
  decide(initial: PacketHeader, from: UdpAddress, now: number): Admitted | Buffer | undefined {
    const { retryThreshold = RETRY_THRESHOLD, maxHandshakes = MAX_HANDSHAKES, startHandshake, options } = this.options;
    const protection = this.#protection;
    const { destinationId } = initial;
    if (destinationId.length < MIN_INITIAL_ID_LENGTH) return undefined;
    const verdict = this.tokens.check(initial.token, from, destinationId, now);
    if (verdict.kind === 'invalid') return refusal(initial, TransportErrorCode.INVALID_TOKEN, protection);
    if (verdict.kind === 'unknown' && this.handshakes >= retryThreshold) {
      const retryId = this.#newId();
      return retry(initial, retryId, this.tokens.forRetry(from, destinationId, retryId, now), protection);
    }
    if (this.isClosed || this.handshakes >= maxHandshakes || !this.#admits(from)) {
      return refusal(initial, TransportErrorCode.CONNECTION_REFUSED, protection);
    }
    const idBeforeRetry = verdict.kind === 'valid' ? verdict.originalId : undefined;
    // Not a refusal, since an honest crowd behind one address gets in when it sends again.
    const share = this.#shares.size > 0 ? (this.#shares.get(networkOf(from.address)) ?? 0) : 0;
    if (share >= maxHandshakes - this.handshakes) return undefined;
    return {
      role: 'server',
      hasToken: verdict.kind === 'valid',
      options: withDefaults(options),
      protection,
      startHandshake,
      address: { ...from },
      // An older token shows only that somebody once had this address, so it spares the Retry and no more.
      isAddressValidated: idBeforeRetry !== undefined,
      remoteId: copyOf(initial.sourceId),
      originalId: copyOf(idBeforeRetry ?? destinationId),
      retryId: idBeforeRetry && copyOf(destinationId),
    };
  }

  #count(network: string | undefined, change: number): void {
    this.#handshakes += change;
    if (network === undefined) return;
    const share = (this.#shares.get(network) ?? 0) + change;
    if (share > 0) this.#shares.set(network, share);
    else this.#shares.delete(network);
  }

  #admits(from: UdpAddress): boolean {
    try {
      return this.options.admits?.(from) ?? true;
    } catch (thrown) {
      warnOf('admits', thrown);
      return false;
    }
  }
}
