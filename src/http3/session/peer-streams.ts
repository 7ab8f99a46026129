import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { StreamType } from '../../../generated/http3-table.js';
import { noop } from '../../base/callback.js';
import type { QuicStream } from '../../quic/api.js';
import { connectionError, criticalStreamClosed, idError } from '../errors.js';
import { VarintReader } from '../frames/varint-reader.js';
import type { SessionContext } from './context.js';
import type { LocalStreams } from './local-streams.js';

/** What reads one of the peer's critical streams. */
export interface CriticalStream {
  readonly name: string;
  /** `bytes` are borrowed. Throws a connection error. */
  read(bytes: Buffer): void;
}

/** Takes the peer's unidirectional streams to their readers, by their types (RFC 9114 section 6.2). */
export class PeerStreams {
  readonly #context: SessionContext;
  readonly #readers: ReadonlyMap<number, CriticalStream>;
  readonly #seen = new Set<CriticalStream>();

  /** @param resume Is given each request stream whose table entries have arrived. */
  constructor(
    context: SessionContext,
    control: CriticalStream,
    { encoder, decoder }: LocalStreams,
    resume: (id: number) => void,
  ) {
    this.#context = context;
    this.#readers = new Map<StreamType, CriticalStream>([
      [StreamType.CONTROL, control],
      [StreamType.QPACK_ENCODER, { name: 'QPACK encoder', read: (bytes) => decoder.receive(bytes).forEach(resume) }],
      [StreamType.QPACK_DECODER, { name: 'QPACK decoder', read: (bytes) => encoder.receive(bytes) }],
    ]);
  }

  accept(stream: QuicStream): void {
    const type = new VarintReader();
    let reader: CriticalStream | undefined;
    const onEnd = (): void => {
      if (reader) throw criticalStreamClosed(reader.name);
    };
    const onData = (bytes: Buffer, start: number, end: number): void => {
      const position = reader ? start : type.read(bytes, start, end);
      if (type.missing > 0) return;
      reader ??= this.#readerOf(type.value);
      if (reader) reader.read(bytes.subarray(position, end));
      else stream.stopSending(Http3ErrorCode.STREAM_CREATION_ERROR);
    };
    stream.listener = {
      onData: (bytes, start, end, isLast) =>
        this.#run(() => {
          stream.release(end - start);
          if (start < end) onData(bytes, start, end);
          if (isLast) onEnd();
        }),
      onReset: () => this.#run(onEnd),
      onStopSending: noop,
      onClose: noop,
    };
    this.#context.guard.onOverhead('unidirectional streams');
  }

  #readerOf(type: number): CriticalStream | undefined {
    if (type === StreamType.PUSH) {
      if (this.#context.limits.role === 'client') throw idError('Push is not enabled');
      throw connectionError(Http3ErrorCode.STREAM_CREATION_ERROR, 'A client cannot push');
    }
    const reader = this.#readers.get(type);
    if (reader === undefined) return undefined;
    if (this.#seen.has(reader)) {
      throw connectionError(Http3ErrorCode.STREAM_CREATION_ERROR, `The peer opened a second ${reader.name} stream`);
    }
    this.#seen.add(reader);
    return reader;
  }

  #run(read: () => void): void {
    try {
      read();
      this.#context.afterInput();
    } catch (thrown) {
      this.#context.fail(thrown);
    }
  }
}
