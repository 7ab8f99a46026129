import { HttpStatus } from '../../generated/http-status.js';
import { describeValue, InvalidArgumentError } from '../base/errors.js';
import { HttpError } from '../http/errors.js';
import { checkFetchResponse, discardBody, isFetchResponse, mergeFields } from '../http/fetch-response.js';
import type { ServerResponse } from '../server/index.js';
import type { IncomingRequest } from './incoming-request.js';
import { LazyResponse } from './lazy-globals/response.js';

/** Sends what a Fetch function has returned. */
export function sendResponse(result: Response, incoming: IncomingRequest, response: ServerResponse): unknown {
  if (response.isCommitted) return discardBody(result);
  if (!isFetchResponse(result)) {
    throw new InvalidArgumentError(`The function of fetchHandler must return a Response, not ${describeValue(result)}`);
  }
  checkFetchResponse(result);
  // Frameworks turn whatever they catch into 500, but content that is too large or malformed is the client's fault.
  const failure = incoming.content?.failure;
  if (failure instanceof HttpError && result.status === HttpStatus.INTERNAL_SERVER_ERROR) {
    discardBody(result);
    throw failure;
  }
  const plain = LazyResponse.take(result);
  if (!plain) return response.sendFetchResponse(result);
  response.status = plain.status;
  mergeFields(response.headers, plain.fields);
  return response.end(plain.content);
}
