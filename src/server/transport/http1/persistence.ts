// When an HTTP/1.x connection stays open for another request (RFC 9112 section 9.3).
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { TimeoutError } from '../../../base/errors.js';
import type { ConnectionOwner } from '../server-connection.js';
import type { ConnectionInput } from './connection-input.js';
import type { RequestReader } from './request-reader.js';

/** As the head of a response with `status` is sent. `last` if that is all of it. */
export function mayPersist(
  owner: ConnectionOwner,
  input: ConnectionInput,
  { parser, method, exchange, contentLeft }: RequestReader,
  status: number,
  last: boolean,
): boolean {
  // What follows a CONNECT may be meant for the tunnel, and must not be read as a request.
  if (!parser.isPersistent || method === HttpMethod.CONNECT) return false;
  if (exchange?.failure instanceof TimeoutError) return false;
  // A response that says `close` ends a connection safely, whereas closing an idle one can cross the next request.
  if (!owner.keepsAlive && !owner.takeBack && !input.hasMoreBeforeCutoff(contentLeft)) return false;
  if (parser.isComplete) return true;
  if (exchange?.awaitsContinue || status === HttpStatus.CONTENT_TOO_LARGE) return false;
  return !last || contentLeft <= owner.config.maxUnreadSize;
}

/** After the response: whether it is still worth discarding the request's content to keep the connection. */
export function mayGoOnDiscarding(owner: ConnectionOwner, input: ConnectionInput, reader: RequestReader): boolean {
  if (reader.exchange?.awaitsContinue || reader.contentDiscarded > owner.config.maxUnreadSize) return false;
  return !owner.isDraining || input.hasMoreBeforeCutoff();
}
