import { randomBytes } from 'node:crypto';
import { MIN_DATAGRAM_SIZE, TransportErrorCode } from '../../generated/quic-table.js';
import { noop } from '../base/callback.js';
import { InvalidStateError } from '../base/errors.js';
import { Heap, type HeapItem } from '../base/heap.js';
import { notify } from '../base/notify.js';
import { Queue } from '../base/queue.js';
import { Admission, type Admitted } from './admission.js';
import type { QuicConnection, UdpAddress } from './api.js';
import { Connection } from './connection/connection.js';
import type { ConnectionSetup } from './connection/state.js';
import type { ConnectOptions, Endpoint, EndpointOptions, Transmit } from './endpoint-api.js';
import { QuicError, transportError } from './errors.js';
import { MAX_STATELESS_REPLIES } from './limits.js';
import { withDefaults } from './options.js';
import { PacketHeader } from './packet/header.js';
import { MIN_RESET_LENGTH, statelessReset, versionNegotiation } from './packet/stateless.js';
import { Router } from './router.js';

/** Longer than our own ids, so that the two kinds cannot be confused. */
const ORIGINAL_ID_LENGTH = 16;

/** A connection, with its places in the endpoint's queue and among its timers. */
class Entry implements HeapItem {
  heapIndex = -1;
  deadline = Infinity;
  isQueued = false;
  /** Set while it counts as a server's handshake in progress. */
  endHandshake: (() => void) | undefined;
  forgetInitialId = noop;
  readonly connection: Connection;

  constructor(create: (entry: Entry) => Connection) {
    this.connection = create(this);
  }
}

/** The QUIC connections of one UDP socket. It has no socket and no clock: a driver passes in datagrams and the time. */
export class QuicEndpoint implements Endpoint {
  readonly #options: EndpointOptions;
  readonly #admission: Admission | undefined;
  readonly #router: Router<Entry>;
  readonly #entries = new Set<Entry>();
  /** The connections to poll, which take turns. */
  readonly #ready = new Queue<Entry>();
  readonly #timers = new Heap<Entry>((a, b) => a.deadline < b.deadline);
  readonly #replies = new Queue<{ readonly datagram: Buffer; readonly destination: UdpAddress }>();
  readonly #header = new PacketHeader();
  #isAwake = false;
  #isClosed = false;

  constructor(options: EndpointOptions) {
    this.#options = options;
    this.#router = new Router(options.resetKey, options.connectionIdPrefix);
    this.#admission = options.accept && new Admission(options.accept, options.protection, () => this.#router.newId());
  }

  get connectionCount(): number {
    return this.#entries.size;
  }

  get handshakeCount(): number {
    return this.#admission?.handshakes ?? 0;
  }

  get deadline(): number {
    return this.#timers.top?.deadline ?? Infinity;
  }

  connect(
    address: UdpAddress,
    { startHandshake, options, token, onToken }: ConnectOptions,
    now: number,
  ): QuicConnection {
    if (this.#isClosed) throw new InvalidStateError('The QUIC endpoint is closed');
    const originalId = randomBytes(ORIGINAL_ID_LENGTH);
    const { protection } = this.#options;
    const setup = { protection, startHandshake, address, originalId, remoteId: originalId, token, onToken };
    return this.#add({ ...setup, role: 'client', options: withDefaults(options), isAddressValidated: true }, now)
      .connection;
  }

  receive(buffer: Buffer, start: number, end: number, from: UdpAddress, now: number): void {
    const header = this.#header;
    const isWellFormed = header.parse(buffer, start, end);
    const entry = isWellFormed && header.form !== 'other-version' ? this.#router.find(header) : undefined;
    if (entry) {
      this.#enqueue(entry);
      if (entry.connection.receive(header, end, from, now)) return;
    }
    const reset = this.#router.findReset(buffer, start, end);
    if (reset) {
      reset.connection.abort(
        new QuicError('stateless-reset', 0, 'The peer has forgotten the connection', { isRemote: true }),
      );
    } else if (!entry && isWellFormed && this.#admission) this.#receiveFromStranger(this.#admission, end, from, now);
  }

  poll(transmit: Transmit, now: number): boolean {
    this.#isAwake = true;
    for (let entry = this.#timers.top; entry && entry.deadline <= now; entry = this.#timers.top) {
      this.#timers.remove(entry);
      this.#enqueue(entry);
    }
    for (let entry = this.#ready.shift(); entry; entry = this.#ready.shift()) {
      const { connection } = entry;
      // It stays marked as queued, since all that its listeners do in this call is seen by the same call.
      if (connection.poll(transmit, now, !this.#isClosed)) {
        this.#ready.push(entry);
        return true;
      }
      entry.isQueued = false;
      if (connection.isFinished) this.#remove(entry);
      else {
        entry.deadline = connection.deadline;
        this.#timers.put(entry);
        if (this.#isClosed) this.#enqueue(entry);
      }
    }
    const reply = this.#replies.shift();
    this.#isAwake = reply !== undefined;
    if (!reply) return false;
    transmit.segmentSize = reply.datagram.copy(transmit.buffer, transmit.start);
    transmit.end = transmit.start + transmit.segmentSize;
    transmit.destination = reply.destination;
    return true;
  }

  close(): void {
    this.#isClosed = true;
    if (this.#admission) this.#admission.isClosed = true;
    const error = transportError(TransportErrorCode.NO_ERROR, 'The endpoint was closed');
    for (const entry of this.#entries) {
      entry.connection.abort(error);
      this.#enqueue(entry);
    }
  }

  #receiveFromStranger(admission: Admission, end: number, from: UdpAddress, now: number): void {
    const header = this.#header;
    const size = end - header.start;
    if (this.#replies.size >= MAX_STATELESS_REPLIES || from.port === 0) return;
    if (header.form === 'short' && size > MIN_RESET_LENGTH) {
      this.#reply(statelessReset(this.#router.resetTokenOf(header.destinationId), size), from);
    }
    if (size < MIN_DATAGRAM_SIZE) return;
    if (header.form === 'other-version') this.#reply(versionNegotiation(header), from);
    const decision = header.form === 'initial' ? admission.decide(header, from, now) : undefined;
    if (Buffer.isBuffer(decision)) this.#reply(decision, from);
    else if (decision) this.#accept(admission, decision, end, now);
  }

  #accept(admission: Admission, setup: Admitted, end: number, now: number): void {
    const entry = this.#add(setup, now);
    const { connection } = entry;
    if (!connection.receive(this.#header, end, setup.address, now)) {
      connection.close(0);
      return;
    }
    entry.forgetInitialId = this.#router.addInitialId(setup.retryId ?? setup.originalId, entry);
    entry.endHandshake = admission.begin(setup);
    const onClose = (error: QuicError): void => {
      if (entry.endHandshake) notify(admission.options, 'onHandshakeFailure', error, setup.address);
    };
    connection.listener = { ...connection.listener, onClose };
  }

  #add(setup: ConnectionSetup, now: number): Entry {
    const router = this.#router;
    const entry = new Entry(
      (self) =>
        new Connection(
          setup,
          {
            issue: () => router.issue(self),
            retire: (id) => router.retire(id),
            resetTokenOf: (id) => router.resetTokenOf(id),
            addResetToken: (token) => router.addResetToken(token, self),
            wake: () => this.#enqueue(self),
            onAccepted: (time) => this.#onAccepted(self, time),
          },
          now,
        ),
    );
    this.#entries.add(entry);
    this.#enqueue(entry);
    return entry;
  }

  #onAccepted(entry: Entry, now: number): Buffer {
    const { options, tokens } = this.#admission as Admission;
    this.#endAccepting(entry);
    options.onConnection(entry.connection);
    return tokens.forLater(entry.connection.remoteAddress, now);
  }

  #endAccepting(entry: Entry): void {
    entry.endHandshake?.();
    entry.endHandshake = undefined;
  }

  #remove(entry: Entry): void {
    this.#endAccepting(entry);
    entry.forgetInitialId();
    this.#timers.remove(entry);
    this.#entries.delete(entry);
    // For good.
    entry.isQueued = true;
  }

  #reply(datagram: Buffer, destination: UdpAddress): void {
    this.#replies.push({ datagram, destination: { ...destination } });
    this.#wake();
  }

  #enqueue(entry: Entry): void {
    if (entry.isQueued) return;
    entry.isQueued = true;
    this.#ready.push(entry);
    this.#wake();
  }

  #wake(): void {
    if (this.#isAwake) return;
    this.#isAwake = true;
    this.#options.wake();
  }
}
