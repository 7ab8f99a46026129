import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { StreamType } from '../../../generated/http3-table.js';
import { ByteWriter } from '../../base/byte-writer.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import type { QuicConnection, QuicStream } from '../../quic/api.js';
import { connectionError, connectionLost, criticalStreamClosed, HTTP3 } from '../errors.js';
import { grease, writeVarints } from '../frames/frame.js';
import { writeSettings } from '../frames/settings-frame.js';
import { QpackDecoder } from '../qpack/decoder.js';
import { QpackEncoder } from '../qpack/encoder.js';
import type { Http3Settings } from '../settings.js';
import type { SessionContext } from './context.js';

const BEFORE_ALL_REQUESTS = { urgency: -1, incremental: false };
/** QPACK instructions that a peer leaves unread, beyond one table full of them. */
const MAX_BACKLOG = 16 * 1024;

interface CriticalStreams {
  readonly control: QuicStream;
  readonly encoder: QuicStream;
  readonly decoder: QuicStream;
}

/** The unidirectional streams of this side (RFC 9114 section 6.2), and the QPACK state that two of them carry. */
export class LocalStreams {
  readonly encoder: QpackEncoder;
  readonly decoder: QpackDecoder;
  readonly #connection: QuicConnection;
  readonly #context: SessionContext;
  readonly #writer = new ByteWriter();
  #streams: CriticalStreams | undefined;

  constructor(connection: QuicConnection, context: SessionContext) {
    const { maxEncoderTableSize, maxDecoderTableSize, maxBlockedStreams } = context.limits;
    this.encoder = new QpackEncoder({ maxTableSize: maxEncoderTableSize });
    this.decoder = new QpackDecoder({ maxTableSize: maxDecoderTableSize, maxBlockedStreams });
    this.#connection = connection;
    this.#context = context;
  }

  get isOpen(): boolean {
    return this.#streams !== undefined;
  }

  /** Throws a connection error. */
  open(settings: Http3Settings): void {
    this.#streams = {
      control: this.#openCritical(StreamType.CONTROL, 'control'),
      encoder: this.#openCritical(StreamType.QPACK_ENCODER, 'QPACK encoder'),
      decoder: this.#openCritical(StreamType.QPACK_DECODER, 'QPACK decoder'),
    };
    this.#context.hooks.trace?.settings('sent', settings);
    writeSettings(this.#writer, settings);
    this.sendFrame(Http3FrameType.SETTINGS, this.#writer.take());
    this.sendFrame(grease(), EMPTY_BYTES);
  }

  /** On the control stream. */
  sendFrame(type: number, payload: Uint8Array): void {
    const control = this.#streams?.control;
    if (control === undefined) return;
    writeVarints(this.#writer, type, payload.length);
    control.write(this.#writer.lend());
    control.write(payload);
    this.#context.hooks.onSent?.(type, undefined, payload.length);
  }

  goAway(id: number): void {
    this.#context.hooks.trace?.goAway('sent', id);
    writeVarints(this.#writer, id);
    this.sendFrame(Http3FrameType.GOAWAY, this.#writer.take());
  }

  /**
   * Calls `onAnswer` after a round trip, unless the peer allows no more streams. HTTP/3 has no PING, but QUIC tells
   * when a stream has been acknowledged, and the peer must ignore one of a reserved type (RFC 9114 section 6.2.3).
   */
  ping(onAnswer: (error?: Error) => void): boolean {
    const stream = this.#open(grease(), noop, onAnswer);
    stream?.end();
    return stream !== undefined;
  }

  /** Resolves to the milliseconds that `ping` takes. */
  timePing(): Promise<number> {
    const sentAt = performance.now();
    return new Promise((resolve, reject) => {
      const isSent = this.ping((error) =>
        error ? reject(connectionLost(error)) : resolve(performance.now() - sentAt),
      );
      if (!isSent) reject(new InvalidStateError('The peer allows no stream for a ping now'));
    });
  }

  sendInstructions(): void {
    const { encoder, decoder } = this;
    if (encoder.output.length > 0) this.#streams?.encoder.write(encoder.output.lend());
    if (decoder.output.length > 0) this.#streams?.decoder.write(decoder.output.lend());
  }

  checkBacklog(): void {
    const streams = this.#streams;
    const unsent = streams ? streams.encoder.unsentBytes + streams.decoder.unsentBytes : 0;
    if (unsent <= MAX_BACKLOG + this.#context.limits.maxEncoderTableSize) return;
    throw HTTP3.excessiveLoad('The peer does not read the QPACK streams');
  }

  #openCritical(type: StreamType, name: string): QuicStream {
    const stream = this.#open(type, () => this.#context.fail(criticalStreamClosed(name)), noop);
    if (stream) return stream;
    throw connectionError(Http3ErrorCode.GENERAL_PROTOCOL_ERROR, 'The peer must allow three unidirectional streams');
  }

  #open(type: number, onStopSending: () => void, onClose: (error?: Error) => void): QuicStream | undefined {
    const stream = this.#connection.openStream('unidirectional');
    if (stream === undefined) return undefined;
    stream.listener = { onData: noop, onReset: noop, onStopSending, onClose };
    stream.setPriority(BEFORE_ALL_REQUESTS);
    writeVarints(this.#writer, type);
    stream.write(this.#writer.lend());
    return stream;
  }
}
