import type { Callback } from '../../base/callback.js';
import type { QuicStreamListener } from '../api.js';
import type { ConnectionFlow } from './connection-flow.js';

/** What the streams need of their connection. */
export interface StreamHost {
  readonly flow: ConnectionFlow;
  /** Set once the connection has closed. */
  readonly error: Error | undefined;
  /** Asks for a poll. */
  wake(): void;
  /** Completes `callback` in the next poll. */
  complete(callback: Callback, error?: Error): void;
}

/** What the two halves of a stream need of it. */
export interface HalfOwner {
  readonly id: number;
  readonly host: StreamHost;
  readonly listener: QuicStreamListener;
  /** There is new data, which waits for its turn and for the connection's credit. */
  schedule(): void;
  /** There is a frame that waits for neither. */
  expedite(): void;
  onHalfDone(): void;
}

/** The flags in the type of a STREAM frame (RFC 9000 section 19.8). */
export const FIN_BIT = 0x01;
export const LENGTH_BIT = 0x02;
export const OFFSET_BIT = 0x04;
