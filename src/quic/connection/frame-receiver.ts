// Parses the frames of a packet (RFC 9000 section 19), and hands each to the part that it concerns.
import {
  FRAME_FACTS,
  FrameType,
  MAX_CONNECTION_ID_LENGTH,
  PATH_DATA_LENGTH,
  RESET_TOKEN_LENGTH,
} from '../../../generated/quic-table.js';
import { quote } from '../../base/errors.js';
import { frameEncodingError, nameOfTransportError, protocolViolation, QuicError } from '../errors.js';
import { Level } from '../handshake.js';
import { TAG_LENGTH } from '../keys.js';
import { MAX_TOKEN_LENGTH } from '../limits.js';
import type { PacketHeader } from '../packet/header.js';
import { Reader } from '../packet/reader.js';
import { FIN_BIT, LENGTH_BIT, OFFSET_BIT } from '../streams/stream-host.js';
import type { Path } from './paths.js';
import type { ConnectionState } from './state.js';

const MAX_STREAM_COUNT = 2 ** 60;
const STREAM_FLAGS = FIN_BIT | LENGTH_BIT | OFFSET_BIT;
const ECN_COUNTS = 3;

/** The ranges of the ACK frame at hand. No listener runs while it is in use. */
const ackRanges: number[] = [];

export class FrameReceiver {
  /** What the last packet was. */
  isAckEliciting = false;
  isProbing = true;
  readonly #state: ConnectionState;
  readonly #reader = new Reader(() => frameEncodingError('A frame is cut short'));

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  receive(level: Level, header: PacketHeader, path: Path, now: number): void {
    const state = this.#state;
    const reader = this.#reader.reset(header.buffer, header.payloadStart, header.end - TAG_LENGTH);
    if (reader.at === reader.end) throw protocolViolation('A packet has no frames');
    this.isAckEliciting = false;
    this.isProbing = true;
    while (reader.at < reader.end && !state.error) {
      const type = reader.varint();
      const facts = type < FRAME_FACTS.length ? FRAME_FACTS[type] : undefined;
      if (!facts) throw frameEncodingError(`The frame type ${type} is unknown`);
      if (level !== Level.APPLICATION && !facts.inHandshake)
        throw protocolViolation(`${facts.name} came in the handshake`);
      if (facts.serverOnly && state.role === 'server') throw protocolViolation(`A client sent ${facts.name}`);
      if (facts.ackEliciting) this.isAckEliciting = true;
      if (!facts.probing) this.isProbing = false;
      if ((type & ~STREAM_FLAGS) === FrameType.STREAM) this.#onStream(type);
      else if (type === FrameType.ACK || type === FrameType.ACK_ECN) this.#onAck(type, level, now);
      else this.#onOther(type, level, header, path, now);
    }
  }

  #onStream(type: number): void {
    const reader = this.#reader;
    const id = reader.varint();
    const offset = type & OFFSET_BIT ? reader.varint() : 0;
    const start = reader.skip(type & LENGTH_BIT ? reader.varint() : reader.end - reader.at);
    const stream = this.#state.streams.find(id, 'receiver');
    stream?.receiver?.onData(offset, reader.buffer, start, reader.at, (type & FIN_BIT) !== 0);
  }

  #onAck(type: FrameType, level: Level, now: number): void {
    const reader = this.#reader;
    let largest = reader.varint();
    const delay = reader.varint();
    let length = 0;
    for (let left = reader.varint(); ; left--) {
      const smallest = largest - reader.varint();
      if (smallest < 0) throw frameEncodingError('An ACK frame has a negative packet number');
      ackRanges[length++] = largest;
      ackRanges[length++] = smallest;
      if (left === 0) break;
      largest = smallest - reader.varint() - 2;
    }
    if (type === FrameType.ACK_ECN) for (let count = 0; count < ECN_COUNTS; count++) reader.varint();
    this.#state.recovery.onAck(level, ackRanges, length, delay, now);
  }

  #onOther(type: FrameType, level: Level, header: PacketHeader, path: Path, now: number): void {
    const reader = this.#reader;
    const state = this.#state;
    const { streams } = state;
    switch (type) {
      case FrameType.PADDING:
        while (reader.at < reader.end && reader.buffer[reader.at] === FrameType.PADDING) reader.at++;
        break;
      case FrameType.RESET_STREAM: {
        const [id, errorCode, finalSize] = [reader.varint(), reader.varint(), reader.varint()];
        streams.find(id, 'receiver')?.receiver?.onReset(errorCode, finalSize);
        break;
      }
      case FrameType.STOP_SENDING: {
        const [id, errorCode] = [reader.varint(), reader.varint()];
        const stream = streams.find(id, 'sender');
        if (stream?.sender?.reset(errorCode)) stream.listener.onStopSending(errorCode);
        break;
      }
      case FrameType.CRYPTO: {
        const offset = reader.varint();
        const start = reader.skip(reader.varint());
        state.tls.receive(level, offset, reader.buffer, start, reader.at);
        break;
      }
      case FrameType.NEW_TOKEN: {
        const token = reader.copy(reader.varint());
        if (token.length === 0) throw frameEncodingError('NEW_TOKEN has no token');
        if (token.length <= MAX_TOKEN_LENGTH) state.setup.onToken?.(token);
        break;
      }
      case FrameType.MAX_DATA:
        streams.flow.sendLimit = Math.max(streams.flow.sendLimit, reader.varint());
        break;
      case FrameType.MAX_STREAM_DATA: {
        const [id, limit] = [reader.varint(), reader.varint()];
        streams.find(id, 'sender')?.sender?.raiseLimit(limit);
        break;
      }
      case FrameType.MAX_STREAMS_BIDI:
      case FrameType.MAX_STREAMS_UNI:
        streams.raiseLimit(
          type === FrameType.MAX_STREAMS_BIDI ? 'bidirectional' : 'unidirectional',
          this.#streamCount(),
        );
        break;
      // Credit is given as data is read, and again if that frame is lost, so these three call for nothing.
      case FrameType.DATA_BLOCKED:
        reader.varint();
        break;
      case FrameType.STREAM_DATA_BLOCKED:
        streams.find(reader.varint(), 'receiver');
        reader.varint();
        break;
      case FrameType.STREAMS_BLOCKED_BIDI:
      case FrameType.STREAMS_BLOCKED_UNI:
        this.#streamCount();
        break;
      case FrameType.NEW_CONNECTION_ID:
        this.#onNewConnectionId();
        break;
      case FrameType.RETIRE_CONNECTION_ID:
        state.localIds.onRetired(reader.varint(), header.destinationId);
        break;
      case FrameType.PATH_CHALLENGE:
        state.paths.onChallenge(path, reader.copy(PATH_DATA_LENGTH));
        break;
      case FrameType.PATH_RESPONSE:
        state.paths.onResponse(reader.copy(PATH_DATA_LENGTH), now);
        break;
      case FrameType.CONNECTION_CLOSE:
      case FrameType.APPLICATION_CLOSE:
        this.#onClose(type === FrameType.CONNECTION_CLOSE);
        break;
      case FrameType.HANDSHAKE_DONE:
        state.confirmHandshake();
        break;
    }
  }

  #streamCount(): number {
    const count = this.#reader.varint();
    if (count > MAX_STREAM_COUNT) throw frameEncodingError('A number of streams is over 2^60');
    return count;
  }

  #onNewConnectionId(): void {
    const reader = this.#reader;
    const [sequence, retirePriorTo, length] = [reader.varint(), reader.varint(), reader.byte()];
    if (retirePriorTo > sequence) throw frameEncodingError('NEW_CONNECTION_ID retires its own id');
    if (length === 0 || length > MAX_CONNECTION_ID_LENGTH)
      throw frameEncodingError(`A connection id has ${length} bytes`);
    this.#state.remoteIds.add(sequence, retirePriorTo, reader.copy(length), reader.copy(RESET_TOKEN_LENGTH));
    this.#state.paths.replaceRetiredIds();
  }

  #onClose(isTransport: boolean): void {
    const reader = this.#reader;
    const errorCode = reader.varint();
    if (isTransport) reader.varint();
    const reason = reader.buffer.toString('utf8', reader.skip(reader.varint()), reader.at);
    const name = isTransport ? nameOfTransportError(errorCode) : `error code ${errorCode}`;
    const message = `The peer closed the connection${reason && `: ${quote(reason)}`} (${name})`;
    this.#state.end(new QuicError(isTransport ? 'transport' : 'application', errorCode, message, { isRemote: true }));
  }
}
