import { Duplex } from 'node:stream';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpVersion } from '../../../generated/http-version.js';
import type { ViolationChecker } from '../../http/content/violations.js';
import { checkFetchResponse, fieldsOfResponse } from '../../http/fetch-response.js';
import { HttpFields } from '../../http/http-fields.js';
import { contentOf } from '../request/body-kinds.js';
import type { ClientRequest } from '../request/client-request.js';
import { ClientConnection } from '../transport/client-connection.js';
import { ClientResponse, type ResponseDefaults } from './client-response.js';
import { LocalContent } from './local-content.js';

/** The `connection` of a response that did not come from the network. It is closed, and has no addresses. */
class NoConnection extends ClientConnection {
  readonly maxMultiplex = 0;
  readonly isClosed = true;

  constructor() {
    super(new Duplex(), 'http/1.1');
  }

  async close(): Promise<void> {}
}

let noConnection: NoConnection | undefined;

export function fromFetchResponse(given: Response, request: ClientRequest, defaults: ResponseDefaults): ClientResponse {
  checkFetchResponse(given);
  const { status, statusText, body } = given;
  const fields = HttpFields.from(fieldsOfResponse(given));
  const content = body ? contentOf(body) : undefined;
  if (request.method === HttpMethod.HEAD) content?.discardIfUnread();
  const local = new LocalContent(request.method === HttpMethod.HEAD ? undefined : content);
  const version = HttpVersion.HTTP_1_1;
  const head = { version, status, reason: statusText, fields, contentLength: undefined };
  const checker: ViolationChecker = {
    checkViolation: (violation, details) => defaults.compliance.tolerate(violation, details, undefined),
  };
  noConnection ??= new NoConnection();
  return new ClientResponse(head, request, noConnection, local.queue, checker, undefined, defaults, local);
}
