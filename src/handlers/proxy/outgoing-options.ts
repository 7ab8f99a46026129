import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { ClientExchange, InterimResponse, RequestOptions } from '../../client/index.js';
import { endToEnd } from '../../http/end-to-end.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { lengthOf, trailersOf } from './fields.js';
import type { UpstreamRequest } from './options.js';
import type { UpgradeBridge } from './upgrade-bridge.js';
import type { Upload } from './upload.js';

/** What the HTTP client is given, whichever upstream is tried. Not a literal: see pretenuring in docs/architecture.md. */
export class OutgoingOptions implements RequestOptions {
  readonly method: string;
  readonly target: string;
  readonly headers: HttpFields;
  readonly signal: AbortSignal;
  readonly onQueued: (exchange: ClientExchange) => void;
  readonly onInterim: (interim: InterimResponse) => void;
  readonly decode = false;
  readonly accept = false;
  // Declared, not initialised: the client checks each option that is there, and most requests have none of these.
  declare readonly body?: Uint8Array | Upload;
  declare readonly trailers?: () => HttpFields | undefined;
  declare readonly upgrade?: string;
  declare readonly auth?: false;
  declare poolKey?: unknown;
  declare privateConnection?: AbortSignal;

  constructor(
    { target, headers }: UpstreamRequest,
    request: ServerRequest,
    response: ServerResponse,
    upload: Upload,
    upgrade: UpgradeBridge | undefined,
    onQueued: (exchange: ClientExchange) => void,
  ) {
    const { whole } = upload;
    const length = lengthOf(request.headers);
    if (length !== undefined) headers.put(HttpHeader.CONTENT_LENGTH, length);
    upgrade?.addKey(headers);
    const onInterim = ({ status, headers: fields }: InterimResponse): void => {
      // The server sends its own 100 when the upload begins to be read.
      if (status !== HttpStatus.CONTINUE && !response.isCommitted) response.writeInterim(status, endToEnd(fields));
    };
    this.method = upgrade?.isWebSocket ? HttpMethod.GET : request.method;
    this.target = target;
    this.headers = headers;
    // Not the request's signal: a client that has only closed its sending side still wants the response.
    this.signal = response.signal;
    this.onQueued = onQueued;
    this.onInterim = onInterim;
    if (whole?.length !== 0) this.body = whole ?? upload;
    // Leaving room for trailers costs HTTP/1.1 the length.
    const mayHaveTrailers = whole
      ? request.trailers?.size
      : length === undefined || headers.contains(HttpHeader.TRAILER);
    if (mayHaveTrailers) {
      const trailers = (): HttpFields | undefined => trailersOf(request.trailers, request.headers);
      this.trailers = trailers;
    }
    if (upgrade) this.upgrade = upgrade.offer;
    // The response to TRACE would show the visitor the client's own credentials.
    if (request.method === HttpMethod.TRACE) this.auth = false;
  }
}
