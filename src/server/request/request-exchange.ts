import type { HttpCompliance, ViolationListener } from '../../http/compliance.js';
import type { ContentQueue } from '../../http/content/content-queue.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import type { ServerTransport } from '../transport/transport.js';
import type { SuspendableExchange } from './continuation.js';
import type { ServerRequest } from './request.js';
import type { RequestState } from './request-state.js';

/** The server's options that concern a request. */
export interface RequestConfig {
  readonly compliance: HttpCompliance;
  readonly onViolation: ViolationListener | undefined;
  readonly maxHeaderSize: number;
  readonly maxBodySize: number;
  reportError(error: Error, request: ServerRequest): void;
}

/** An exchange, as its request sees it. */
export interface RequestExchange extends SuspendableExchange {
  readonly config: RequestConfig;
  readonly transport: Pick<
    ServerTransport,
    'closeAfterResponse' | 'connection' | 'canSendInterim' | 'http2Stream' | 'http3Stream' | 'push'
  >;
  readonly head: RequestMetaData;
  readonly content: ContentQueue | undefined;
  readonly trailers: HttpFields | undefined;
  readonly headersTime: number;
  readonly idleTimeout: number;
  readonly awaitsContinue: boolean;
  readonly isRedispatched: boolean;
  readonly request: ServerRequest | undefined;
  readonly requestState: RequestState;
  readonly response: { readonly headers: HttpFields };
  route: string | undefined;
  bytesRead: number;
  sendInterim(status: number): void;
  setIdleTimeout(timeout: number): void;
  onThrown(thrown: unknown): void;
  onShutdown(): void;
}
