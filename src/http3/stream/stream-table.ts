import { OpenStreams } from '../../http/multiplex/open-streams.js';
import type { QuicConnection } from '../../quic/api.js';

/** The two lowest bits of an id tell its kind, and both are 0 for a request (RFC 9000 section 2.1). */
export const STREAM_ID_STEP = 4;

export const isRequestStreamId = (id: number): boolean => id % STREAM_ID_STEP === 0;

interface Entry {
  readonly id: number;
}

/** The request streams of a session. */
export class StreamTable<Stream extends Entry, Reader extends Entry = Entry> {
  /** Those that the application knows. */
  readonly open = new OpenStreams<Stream>();
  /** Those that QUIC knows: they come before their heads, and stay until the peer has acknowledged their ends. */
  readonly readers = new OpenStreams<Reader>();
  opened = 0;
  /** Server: the id after the highest that the client has used. */
  nextRemoteId = 0;
  /** Requests from this id on are refused, as our GOAWAY has said. */
  firstRefusedId = Number.POSITIVE_INFINITY;
  isDraining = false;
  readonly #connection: QuicConnection;
  readonly #onEmpty: () => void;

  /** @param onEmpty Called when `open` or `readers` becomes empty. */
  constructor(connection: QuicConnection, onEmpty: () => void) {
    this.#connection = connection;
    this.#onEmpty = onEmpty;
  }

  add(stream: Stream): void {
    // A handler may be silent for longer than the peer's idle timeout.
    if (this.open.size === 0) this.#connection.keepAlive = true;
    this.open.add(stream);
    this.opened++;
  }

  remove(stream: Stream): void {
    this.open.delete(stream);
    if (this.open.size > 0) return;
    this.#connection.keepAlive = false;
    this.#onEmpty();
  }

  removeReader(reader: Reader): void {
    this.readers.delete(reader);
    if (this.readers.size === 0) this.#onEmpty();
  }
}
