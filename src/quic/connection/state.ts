import type { TransportParameters } from '../../../generated/quic-table.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import type { QuicConnectionListener, Role, UdpAddress } from '../api.js';
import type { QuicError } from '../errors.js';
import { Level, type StartHandshake } from '../handshake.js';
import type { InitialProtection } from '../keys.js';
import type { QuicOptions } from '../options.js';
import { ReceivedPackets } from '../recovery/received-packets.js';
import { Recovery } from '../recovery/recovery.js';
import { StreamSet } from '../streams/stream-set.js';
import { decodeParameters, encodeParameters, INITIAL_PARAMETERS } from '../transport-parameters.js';
import { Announcements } from './announcements.js';
import { IdleTimer } from './idle-timer.js';
import { KeyRing } from './key-ring.js';
import { LocalIds, type Routes } from './local-ids.js';
import { checkHandshakeIds, idOfPreferredAddress, parametersOf } from './parameters.js';
import { Paths } from './paths.js';
import { RemoteIds } from './remote-ids.js';
import { TlsSession } from './tls-session.js';

/**
 *     handshake → open → flushing → ending → closing → finished
 *
 * `close` leads to `flushing`, in which what the congestion window allows is still sent. Any other cause leads straight
 * to `ending`. The next poll then frees the keys and tells the peer. `closing` is both the closing and the draining
 * state of RFC 9000 section 10.2.
 */
export type Phase = 'handshake' | 'open' | 'flushing' | 'ending' | 'closing' | 'finished';

/** What a connection starts from. */
export interface ConnectionSetup {
  readonly role: Role;
  readonly options: QuicOptions;
  readonly protection: InitialProtection;
  readonly startHandshake: StartHandshake;
  readonly address: UdpAddress;
  readonly isAddressValidated: boolean;
  /** Where our first packets go. */
  readonly remoteId: Buffer;
  /** The destination of the client's very first packet, and the one that a Retry gave it. */
  readonly originalId: Buffer;
  readonly retryId?: Buffer | undefined;
  /** For a client. */
  readonly token?: Uint8Array | undefined;
  readonly onToken?: ((token: Buffer) => void) | undefined;
}

const NO_LISTENER: QuicConnectionListener = {
  onHandshake: noop,
  onStream: noop,
  onStreamsAvailable: noop,
  onClose: noop,
};

/** The parts of a connection, which its receiving and its sending side share. */
export class ConnectionState {
  readonly setup: ConnectionSetup;
  readonly role: Role;
  readonly options: QuicOptions;
  readonly wake: () => void;
  listener = NO_LISTENER;
  phase: Phase = 'handshake';
  /** Set in all phases after `open`. */
  error: QuicError | undefined;
  readonly recovery = new Recovery();
  /** By level. */
  readonly received = [new ReceivedPackets(), new ReceivedPackets(), new ReceivedPackets()] as const;
  readonly keys = new KeyRing(this.recovery);
  readonly announcements = new Announcements();
  readonly tls: TlsSession;
  readonly localIds: LocalIds;
  readonly remoteIds: RemoteIds;
  readonly paths: Paths;
  readonly streams: StreamSet;
  readonly idle: IdleTimer;
  readonly counts = { bytesReceived: 0, bytesSent: 0, packetsReceived: 0, packetsSent: 0 };
  retryId: Buffer | undefined;
  /** For our Initial packets. */
  token: Uint8Array;
  isPingDue = false;
  #peer = INITIAL_PARAMETERS;

  constructor(setup: ConnectionSetup, routes: Routes, wake: () => void, now: number) {
    this.setup = setup;
    this.role = setup.role;
    this.options = setup.options;
    this.wake = wake;
    this.retryId = setup.retryId;
    this.token = setup.token ?? EMPTY_BYTES;
    this.localIds = new LocalIds(routes);
    this.remoteIds = new RemoteIds(setup.remoteId, routes);
    this.paths = new Paths(setup.address, setup.isAddressValidated, this.remoteIds, this.recovery);
    this.streams = new StreamSet(this);
    this.idle = new IdleTimer(setup.options.idleTimeout, this.recovery, now);
    const parameters = () => encodeParameters(this.#localParameters(routes));
    this.tls = new TlsSession(this.keys, (listener) => setup.startHandshake(parameters(), listener), wake);
    if (this.role === 'client') this.recovery.unblockingLevel = Level.INITIAL;
    this.installInitialKeys();
  }

  installInitialKeys(): void {
    const { send, receive } = this.setup.protection.initialKeys(this.retryId ?? this.setup.originalId, this.role);
    this.keys.install(Level.INITIAL, 'send', send);
    this.keys.install(Level.INITIAL, 'receive', receive);
  }

  /** Applies the peer's transport parameters, once TLS has them. */
  applyPeerParameters(): void {
    const { peerParameters } = this.tls;
    if (!peerParameters || this.#peer !== INITIAL_PARAMETERS) return;
    const isClient = this.role === 'client';
    const peer = decodeParameters(peerParameters, isClient ? 'server' : 'client');
    const { remoteIds } = this;
    checkHandshakeIds(peer, {
      initialSourceConnectionId: remoteIds.first.bytes,
      originalDestinationConnectionId: isClient ? this.setup.originalId : undefined,
      retrySourceConnectionId: isClient ? this.retryId : undefined,
    });
    this.#peer = peer;
    this.streams.setPeerParameters(peer);
    this.localIds.setPeerLimit(peer.activeConnectionIdLimit);
    this.idle.setPeerTimeout(peer.maxIdleTimeout);
    this.recovery.maxAckDelay = peer.maxAckDelay;
    this.recovery.ackDelayUnit = 2 ** peer.ackDelayExponent / 1000;
    this.recovery.mtu.restart(Math.min(this.options.maxDatagramSize, peer.maxUdpPayloadSize));
    remoteIds.watch(remoteIds.first, peer.statelessResetToken);
    if (!peer.preferredAddress) return;
    const { bytes, resetToken } = idOfPreferredAddress(peer.preferredAddress);
    remoteIds.add(1, 0, bytes, resetToken);
  }

  /** RFC 9001 section 4.9. */
  discard(level: Level): void {
    if (!this.keys.send[level] && !this.keys.receive[level]) return;
    this.keys.discard(level);
    this.recovery.discard(level);
    this.tls.streams[level].discard();
    this.received[level].ackTime = Infinity;
  }

  confirmHandshake(): void {
    this.recovery.isHandshakeConfirmed = true;
    this.recovery.unblockingLevel = undefined;
    // HANDSHAKE_DONE can come before a client has had its reason to drop the Initial keys.
    this.discard(Level.INITIAL);
    this.discard(Level.HANDSHAKE);
  }

  /** Only the first cause counts. */
  end(error: QuicError, phase: 'flushing' | 'ending' = 'ending'): void {
    if (this.phase === 'flushing') this.phase = phase;
    if (this.error) return;
    this.error = this.streams.error = error;
    this.phase = phase;
    this.wake();
  }

  #localParameters(routes: Routes): Partial<TransportParameters> {
    const shared = { ...parametersOf(this.options), initialSourceConnectionId: this.localIds.first };
    if (this.role === 'client') return shared;
    return {
      ...shared,
      originalDestinationConnectionId: this.setup.originalId,
      retrySourceConnectionId: this.retryId,
      statelessResetToken: routes.resetTokenOf(this.localIds.first),
    };
  }
}
