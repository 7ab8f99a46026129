import { TransportErrorCode } from '../../../generated/quic-table.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { toError } from '../../base/errors.js';
import { notify } from '../../base/notify.js';
import { checkValue, is } from '../../base/options.js';
import type {
  QuicConnection,
  QuicConnectionListener,
  QuicStatistics,
  QuicStream,
  Role,
  StreamKind,
  UdpAddress,
} from '../api.js';
import { checkErrorCode } from '../arguments.js';
import type { Transmit } from '../endpoint-api.js';
import { QuicError, transportError } from '../errors.js';
import { type HandshakeResult, Level } from '../handshake.js';
import { MAX_CLOSING_TIME } from '../limits.js';
import type { PacketHeader } from '../packet/header.js';
import type { Routes } from './local-ids.js';
import { PacketReceiver } from './packet-receiver.js';
import { PacketSender } from './packet-sender.js';
import { type ConnectionSetup, ConnectionState } from './state.js';

/** What a connection needs of its endpoint. */
export interface ConnectionHost extends Routes {
  /** Asks for a poll. */
  wake(): void;
  /** For a server: the handshake is complete. Returns the token for the client's next connection. */
  onAccepted(now: number): Buffer;
}

const CLOSING_PROBE_TIMEOUTS = 3;

/** One QUIC connection: its API, its timers and its end. */
export class Connection implements QuicConnection {
  readonly #state: ConnectionState;
  readonly #host: ConnectionHost;
  readonly #receiver: PacketReceiver;
  readonly #sender: PacketSender;
  /** When the handshake must be complete, and later when the closing phase ends. */
  #phaseDeadline: number;
  #isMigrationDue = false;
  #closeReason: string | undefined;
  /** It is sent again for the 1st, 2nd, 4th… datagram that comes while closing. */
  #closeDatagram = EMPTY_BYTES;
  #datagramsWhileClosing = 0;
  #isCloseDue = false;
  #hasReportedClose = false;

  constructor(setup: ConnectionSetup, host: ConnectionHost, now: number) {
    this.#host = host;
    this.#state = new ConnectionState(setup, host, () => host.wake(), now);
    this.#receiver = new PacketReceiver(this.#state, (time) => this.#advance(time));
    this.#sender = new PacketSender(this.#state);
    this.#phaseDeadline = now + (setup.options.handshakeTimeout || Infinity);
  }

  get role(): Role {
    return this.#state.role;
  }

  get listener(): QuicConnectionListener {
    return this.#state.listener;
  }

  set listener(listener: QuicConnectionListener) {
    this.#state.listener = listener;
  }

  get remoteAddress(): UdpAddress {
    return this.#state.paths.current.address;
  }

  get handshake(): HandshakeResult | undefined {
    return this.#state.tls.result;
  }

  get isOpen(): boolean {
    return this.#state.phase === 'open';
  }

  get isFinished(): boolean {
    return this.#state.phase === 'finished';
  }

  get statistics(): QuicStatistics {
    const { counts, recovery } = this.#state;
    return {
      ...counts,
      packetsLost: recovery.packetsLost,
      roundTripTime: recovery.rtt.smoothed,
      congestionWindow: Math.floor(recovery.congestion.window),
      maxDatagramSize: recovery.mtu.size,
    };
  }

  get keepAlive(): boolean {
    return this.#state.idle.keepAlive;
  }

  set keepAlive(isOn: boolean) {
    const { idle } = this.#state;
    if (isOn && !idle.keepAlive) this.#host.wake();
    idle.keepAlive = isOn;
  }

  /** When to poll if nothing else happens. */
  get deadline(): number {
    const { error, idle, paths, received, recovery, isPingDue } = this.#state;
    if (error) return this.#phaseDeadline;
    const { maySend, pacingTime } = this.#sender;
    const timers = Math.min(this.#phaseDeadline, idle.deadline, paths.deadline, recovery.deadline(maySend));
    if (!maySend) return timers;
    return Math.min(
      timers,
      pacingTime,
      received[Level.APPLICATION].ackTime,
      isPingDue || !this.isOpen ? Infinity : idle.pingTime,
    );
  }

  availableStreams(kind: StreamKind): number {
    return this.isOpen ? this.#state.streams.available(kind) : 0;
  }

  openStream(kind: StreamKind): QuicStream | undefined {
    return this.isOpen ? this.#state.streams.open(kind) : undefined;
  }

  close(errorCode: number, reason = ''): void {
    checkErrorCode(errorCode);
    checkValue('The reason', reason, is.string);
    if (this.#state.error) return;
    this.#closeReason = reason;
    const message = `The connection was closed${reason && `: ${reason}`} (error code ${errorCode})`;
    this.#state.end(new QuicError('application', errorCode, message), this.isOpen ? 'flushing' : 'ending');
  }

  migrate(): void {
    this.#isMigrationDue = this.role === 'client';
    this.#host.wake();
  }

  updateKeys(): void {
    this.#state.keys.isUpdateWanted = this.#state.isPingDue = true;
    this.#host.wake();
  }

  /** Ends it for a cause that the endpoint has found. */
  abort(error: QuicError): void {
    if (!this.#state.error) this.#state.end(error);
    else if (error.kind === 'stateless-reset') this.#closeDatagram = EMPTY_BYTES;
  }

  /** Returns whether any packet of the datagram was authentic. */
  receive(header: PacketHeader, end: number, from: UdpAddress, now: number): boolean {
    if (this.#state.error) {
      const count = ++this.#datagramsWhileClosing;
      this.#isCloseDue ||= (count & (count - 1)) === 0;
      return false;
    }
    try {
      return this.#receiver.receive(header, end, from, now);
    } catch (thrown) {
      this.#fail(thrown);
      return true;
    }
  }

  /** Returns whether it has filled `transmit`. Unless `mayLinger`, there is no closing phase. */
  poll(transmit: Transmit, now: number, mayLinger: boolean): boolean {
    const state = this.#state;
    try {
      if (!state.error) this.#runDueWork(now);
      if ((!state.error || state.phase === 'flushing') && this.#sender.fill(transmit, now)) return true;
    } catch (thrown) {
      this.#fail(thrown);
    }
    return state.error !== undefined && this.#pollEnd(state.error, transmit, now, mayLinger);
  }

  #runDueWork(now: number): void {
    const state = this.#state;
    const { idle, paths, recovery } = state;
    if (state.phase === 'handshake') {
      if (state.role === 'client') state.tls.start();
      if (now >= this.#phaseDeadline)
        throw timeout(`The QUIC handshake took over ${state.options.handshakeTimeout} ms`);
    }
    this.#advance(now);
    state.streams.report();
    if (now >= idle.deadline) throw timeout(`The QUIC connection was idle for ${idle.timeout} ms`);
    while (now >= recovery.deadline(this.#sender.maySend)) recovery.onTimeout(now);
    if (now >= paths.deadline) paths.onTimeout(now);
    if (now >= idle.pingTime && this.isOpen) state.isPingDue = true;
    if (this.#isMigrationDue && recovery.isHandshakeConfirmed) {
      this.#isMigrationDue = false;
      paths.migrate(now);
      // A probe alone would not move the server.
      state.isPingDue = true;
    }
  }

  /** Acts on what TLS has reported. */
  #advance(now: number): void {
    const state = this.#state;
    const { tls, recovery } = state;
    if (tls.failure) throw tls.failure;
    if (state.phase !== 'handshake') return;
    state.applyPeerParameters();
    if (recovery.unblockingLevel === Level.INITIAL && state.keys.send[Level.HANDSHAKE]) {
      recovery.unblockingLevel = Level.HANDSHAKE;
    }
    if (!tls.result) return;
    state.phase = 'open';
    this.#phaseDeadline = Infinity;
    if (state.role === 'client') {
      state.listener.onHandshake();
      return;
    }
    state.confirmHandshake();
    // A client has nothing more to say to TLS, whose state is the largest part of a connection.
    tls.close();
    state.announcements.announce(this.#host.onAccepted(now));
  }

  #fail(thrown: unknown): void {
    if (thrown instanceof QuicError && !thrown.isRemote) this.#state.end(thrown);
    else {
      const cause = toError(thrown);
      this.#closeReason ??= '';
      this.#state.end(transportError(TransportErrorCode.INTERNAL_ERROR, cause.message, { cause }));
    }
  }

  /** The peer is told first, and the application in the next poll, when that datagram has left. */
  #pollEnd(error: QuicError, transmit: Transmit, now: number, mayLinger: boolean): boolean {
    const state = this.#state;
    if (state.phase === 'flushing' || state.phase === 'ending') this.#startClosing(error, now);
    if (this.#isCloseDue) {
      this.#isCloseDue = false;
      if (this.#sender.repeat(this.#closeDatagram, transmit)) return true;
    }
    if (!this.#hasReportedClose) {
      this.#hasReportedClose = true;
      state.streams.tearDown(error);
      notify(state.listener, 'onClose', error);
    }
    if (state.phase === 'closing' && (now >= this.#phaseDeadline || !mayLinger)) {
      state.phase = 'finished';
      state.localIds.close();
      state.remoteIds.close();
    }
    return false;
  }

  #startClosing(error: QuicError, now: number): void {
    const state = this.#state;
    const hasFrame = error.kind === 'transport' || error.kind === 'application';
    // A server that has seen no authentic packet has nobody to tell, and a client that has not started nothing to end.
    const hasPeer = state.counts.packetsReceived + state.counts.packetsSent > 0;
    if (hasFrame && hasPeer && !error.isRemote) {
      this.#closeDatagram = this.#sender.closeDatagram(error, this.#closeReason ?? error.message, now);
      this.#isCloseDue = true;
    }
    const lingering = Math.min(CLOSING_PROBE_TIMEOUTS * state.recovery.probeTimeout, MAX_CLOSING_TIME);
    this.#phaseDeadline = now + (hasFrame && hasPeer ? lingering : 0);
    state.phase = 'closing';
    state.tls.close();
    for (const level of [Level.INITIAL, Level.HANDSHAKE, Level.APPLICATION]) state.discard(level);
  }
}

function timeout(message: string): QuicError {
  return new QuicError('timeout', 0, message, { code: 'ERR_QUIC_TIMEOUT' });
}
