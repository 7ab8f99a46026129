import type { Duplex } from 'node:stream';
import type { ErrorDetails } from '../../http/error-details.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import type { ExchangeEvents } from '../exchange/exchange-events.js';
import type { ServerTransport } from '../transport/transport.js';
import type { WriteBatch } from '../transport/write-batch.js';
import type { ServerResponse } from './response.js';
import type { SentResponse } from './sent-response.js';

/** Writes an error page. Returning or resolving to `false` leaves it to the renderer before it. */
export type ErrorRenderer = (details: ErrorDetails, response: ServerResponse) => unknown;

/** An exchange, as its response sees it. */
export interface ResponseExchange {
  readonly head: RequestMetaData;
  readonly transport: Pick<ServerTransport, 'canSendInterim'>;
  readonly events: ExchangeEvents<ServerResponse>;
  readonly failure: Error | undefined;
  readonly responseFailure: Error | undefined;
  readonly isCommitted: boolean;
  readonly isOver: boolean;
  readonly isAnsweringError: boolean;
  readonly sent: SentResponse;
  beforeCommit(response: ServerResponse): void;
  send(
    response: ServerResponse,
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): Error | undefined;
  batchFor(response: ServerResponse): WriteBatch | undefined;
  flush(): void;
  whenWritten(): Promise<void>;
  sendInterim(status: number, fields: HttpFields): void;
  sendError(error: Error, response: ServerResponse): void;
  addErrorRenderer(render: ErrorRenderer): void;
  tunnel(fields: HttpFields, protocol: string | undefined): Duplex;
  onTunnelOpened(): void;
  afterHandler(action: () => void): void;
  onThrown(thrown: unknown): void;
  abort(error: Error): void;
}
