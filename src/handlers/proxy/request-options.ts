import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { RequestOptions } from '../../client/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { endToEnd, lengthOf, trailersOf } from './fields.js';
import type { UpstreamRequest } from './options.js';
import type { UpgradeBridge } from './upgrade-bridge.js';
import type { Upload } from './upload.js';

/** What the HTTP client is given, whichever upstream is tried. */
export function requestOptionsOf(
  { target, headers }: UpstreamRequest,
  request: ServerRequest,
  response: ServerResponse,
  upload: Upload,
  upgrade: UpgradeBridge | undefined,
): RequestOptions {
  const { whole } = upload;
  const length = lengthOf(request.headers);
  if (length !== undefined) headers.put(HttpHeader.CONTENT_LENGTH, length);
  upgrade?.addKey(headers);
  // Leaving room for trailers costs HTTP/1.1 the length.
  const mayHaveTrailers = whole ? request.trailers?.size : length === undefined || headers.contains(HttpHeader.TRAILER);
  return {
    method: upgrade?.isWebSocket ? HttpMethod.GET : request.method,
    target,
    headers,
    body: whole?.length === 0 ? undefined : (whole ?? upload),
    trailers: mayHaveTrailers ? () => trailersOf(request.trailers, request.headers) : undefined,
    upgrade: upgrade?.offer,
    // Not the request's signal: a client that has only closed its sending side still wants the response.
    signal: response.signal,
    onInterim: ({ status, headers: fields }) => {
      // The server sends its own 100 when the upload begins to be read.
      if (status === HttpStatus.CONTINUE || response.isCommitted) return;
      response.writeInterim(status, endToEnd(fields));
    },
    decode: false,
    accept: false,
    // The response to TRACE would show the visitor the client's own credentials.
    auth: request.method === HttpMethod.TRACE ? false : undefined,
  };
}
