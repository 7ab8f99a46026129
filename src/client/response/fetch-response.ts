import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpVersion } from '../../../generated/http-version.js';
import type { ContentSource } from '../../http/content/content-source.js';
import type { ViolationChecker } from '../../http/content/violations.js';
import { checkFetchResponse, fieldsOfResponse } from '../../http/fetch-response.js';
import type { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import { contentOf } from '../request/body-kinds.js';
import type { ClientRequest } from '../request/client-request.js';
import { describesBytes } from '../request/header-changes.js';
import { ClientConnection } from '../transport/client-connection.js';
import { ClientResponse, isDecoded, type ResponseDefaults } from './client-response.js';
import { LocalContent } from './local-content.js';

/** The `connection` of a response that did not come from the network. It is closed, and has no addresses. */
class NoConnection extends ClientConnection {
  readonly maxMultiplex = 0;
  readonly isClosed = true;

  constructor() {
    super('http/1.1', {});
  }

  async close(): Promise<void> {}
}

let noConnection: NoConnection | undefined;

/** @param received The responses that the interceptor got, from which it may have copied its headers. */
export function fromFetchResponse(
  given: Response,
  request: ClientRequest,
  defaults: ResponseDefaults,
  received: readonly ClientResponse[],
): ClientResponse {
  checkFetchResponse(given);
  const { status, statusText, body } = given;
  const decodes = received.some((each) => isDecoded(each.status, request, defaults));
  // Copied fields describe the bytes that came from the network, and not the body that was made from them.
  const isStale = (field: HttpField): boolean =>
    (describesBytes(field) || (decodes && field.header === HttpHeader.CONTENT_ENCODING)) &&
    received.some(({ headers }) => headers.getAll(field.name).join(', ') === field.value);
  const fields = HttpFields.from(fieldsOfResponse(given).filter((field) => !isStale(field)));
  const content = body ? contentOf(body) : undefined;
  if (request.method === HttpMethod.HEAD) content?.discardIfUnread();
  const local = new LocalContent(request.method === HttpMethod.HEAD ? undefined : content);
  const version = HttpVersion.HTTP_1_1;
  const head = { version, status, reason: statusText, fields, contentLength: undefined };
  return localResponse(head, request, local.queue, defaults, local);
}

/** A response that did not come from the network. */
export function localResponse(
  head: ResponseMetaData,
  request: ClientRequest,
  content: ContentSource,
  defaults: ResponseDefaults,
  provider?: LocalContent,
): ClientResponse {
  const checker: ViolationChecker = {
    checkViolation: (violation, details) => defaults.compliance.tolerate(violation, details, undefined),
  };
  noConnection ??= new NoConnection();
  return new ClientResponse(head, request, noConnection, content, checker, undefined, defaults, provider);
}
