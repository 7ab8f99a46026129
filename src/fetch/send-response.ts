import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { noop } from '../base/callback.js';
import { describeValue, InvalidArgumentError, InvalidStateError } from '../base/errors.js';
import { HttpError } from '../http/errors.js';
import { HttpField } from '../http/http-field.js';
import type { ServerResponse } from '../server/response/response.js';
import { withoutStaleFields } from './fetched-fields.js';
import type { IncomingRequest } from './incoming-request.js';
import { LazyResponse } from './lazy-globals/response.js';
import { sendStream } from './send-stream.js';

/** Sends what a Fetch function has returned. */
export function sendResponse(result: Response, incoming: IncomingRequest, response: ServerResponse): unknown {
  if (response.isCommitted) return discard(result);
  checkResponse(result);
  // Frameworks turn whatever they catch into 500, but content that is too large or malformed is the client's fault.
  const failure = incoming.content?.failure;
  if (failure instanceof HttpError && result.status === HttpStatus.INTERNAL_SERVER_ERROR) {
    discard(result);
    throw failure;
  }
  const plain = LazyResponse.take(result);
  try {
    const fields = plain?.fields ?? fieldsOf(result);
    response.status = result.status;
    if (result.statusText) response.reason = result.statusText;
    for (const field of fields) addField(response, field);
  } catch (thrown) {
    if (!plain) discard(result);
    throw thrown;
  }
  if (plain) return response.end(plain.content);
  return result.body ? sendStream(result.body, incoming.request, response) : response.end();
}

/** By its members: a Response may come from another copy of undici. */
function checkResponse(result: Response): void {
  if (typeof result?.status !== 'number' || typeof result.arrayBuffer !== 'function') {
    throw new InvalidArgumentError(`The function of fetchHandler must return a Response, not ${describeValue(result)}`);
  }
  if (result.status === 0) throw new InvalidArgumentError('The function of fetchHandler returned Response.error()');
  if (result.bodyUsed) throw new InvalidStateError('The body of this Response has been read. Return a clone().');
}

function fieldsOf(result: Response): HttpField[] {
  const fields: HttpField[] = [];
  for (const [name, value] of result.headers) fields.push(new HttpField(name, value));
  const isFetched = result.type === 'basic' || result.type === 'cors';
  return isFetched ? withoutStaleFields(fields, result) : fields;
}

/** What earlier handlers have set stays, unless there can be only one. Framing is the server's business. */
function addField({ headers }: ServerResponse, field: HttpField): void {
  if (field.info?.single) headers.put(field);
  else if (field.header !== HttpHeader.TRANSFER_ENCODING) headers.add(field);
}

function discard(result: Response | undefined): void {
  result?.body?.cancel().catch(noop);
}
