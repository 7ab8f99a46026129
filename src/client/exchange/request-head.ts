import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import type { HttpVersion } from '../../../generated/http-version.js';
import { checkValue } from '../../base/options.js';
import { contentCodings } from '../../http/content/content-coding.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import { AUTHORITY_RULE, type RequestMetaData } from '../../http/meta-data.js';
import { declaredLength } from '../../http/semantics.js';
import type { Settings } from '../client-options.js';
import { fitsDefaultType, withBoundary } from '../request/body-kinds.js';
import { type ClientRequest, withPrefix } from '../request/client-request.js';
import type { RequestContent } from '../request/request-content.js';
import { isBoundToOrigin } from '../request/sensitive-headers.js';
import type { Forwarding } from '../transport/transport.js';

const ACCEPT_ANYTHING = HttpField.preEncoded(HttpHeader.ACCEPT, '*/*');
/** A range of coded content cannot be decoded. */
const RULE_OUT_CODINGS = [HttpHeader.ACCEPT_ENCODING, HttpHeader.RANGE];

/** For each set of registered codings. */
const acceptEncodingFields = new WeakMap<object, HttpField>();

function acceptEncodingField(): HttpField {
  const { byName } = contentCodings;
  let field = acceptEncodingFields.get(byName);
  if (!field) {
    field = HttpField.preEncoded(HttpHeader.ACCEPT_ENCODING, contentCodings.names.join(', '));
    acceptEncodingFields.set(byName, field);
  }
  return field;
}

/** RFC 9110 section 7.2: one field, with a host and perhaps a port. */
function givenHost(fields: HttpFields): string {
  const host = fields.getAll(HttpHeader.HOST).join(', ');
  checkValue('The Host of a request', host, AUTHORITY_RULE);
  return host;
}

const hasNamesake = (fields: HttpFields, { lowerCaseName }: HttpField): boolean =>
  fields.indexOf(lowerCaseName, 0) >= 0;

function isWithheldFrom(request: ClientRequest, field: HttpField, settings: Settings): boolean {
  const { hasLeftOrigin, method, options } = request;
  if (hasLeftOrigin && settings.roamingSecrets.includes(field)) return true;
  // The response to a TRACE shows the request, perhaps to the visitor of a proxy (RFC 9110 section 9.3.8).
  const omitsSecrets = method === HttpMethod.TRACE || options.omitsCredentials === true;
  return omitsSecrets && field.header !== HttpHeader.HOST && isBoundToOrigin(field, settings.sensitiveNames);
}

function addBoundary(fields: HttpField[], body: RequestContent): void {
  const index = fields.findIndex(({ header }) => header === HttpHeader.CONTENT_TYPE);
  const { name, value } = fields[index] as HttpField;
  const type = withBoundary(value, body);
  if (type !== value) fields[index] = new HttpField(name, type);
}

/** The head that goes out for `request`: its own fields, then the defaults that it lacks. */
export function headOf(
  request: ClientRequest,
  version: HttpVersion,
  settings: Settings,
  forwarding: Forwarding | undefined,
): RequestMetaData {
  const { origin, method, headers, body, options, placement } = request;
  const fields = HttpFields.build(headers);
  for (const field of settings.defaultFields) {
    const isWithheld = isWithheldFrom(request, field, settings);
    const isWrongType = body && field.header === HttpHeader.CONTENT_TYPE && !fitsDefaultType(body, field.value);
    if (!isWithheld && !isWrongType && !hasNamesake(headers, field)) fields.add(field);
  }
  if (forwarding) for (const field of forwarding.fields) if (!hasNamesake(headers, field)) fields.add(field);

  const isConnect = method === HttpMethod.CONNECT;
  const ownAuthority = isConnect ? request.target : origin.authority;
  const authority = fields.contains(HttpHeader.HOST) ? givenHost(fields) : ownAuthority;
  const protocol = options.upgrade ?? fields.get(HttpHeader.UPGRADE);
  if (body?.type !== undefined) {
    if (fields.contains(HttpHeader.CONTENT_TYPE)) addBoundary(fields.list, body);
    else fields.add(HttpHeader.CONTENT_TYPE, body.type);
  }
  const accept = isConnect ? false : (options.accept ?? settings.accept);
  if (accept !== false && !fields.contains(HttpHeader.ACCEPT)) {
    if (accept) fields.add(HttpHeader.ACCEPT, accept);
    else if (accept === undefined && protocol === undefined) fields.add(ACCEPT_ANYTHING);
  }
  const offersCodings = (options.decode ?? settings.decode) && !isConnect && protocol === undefined;
  if (offersCodings && !fields.contains(RULE_OUT_CODINGS)) fields.add(acceptEncodingField());

  if (settings.sensitiveNames) fields.hideFromLogs(settings.sensitiveNames);
  const target = forwarding && !isConnect ? request.absoluteTarget : request.target;
  return {
    version,
    fields,
    contentLength: declaredLength(fields) ?? body?.length,
    method,
    target: placement ? withPrefix(placement.prefix, target) : target,
    scheme: (placement?.endpoint.parsedOrigin ?? origin).scheme,
    authority,
    protocol,
  };
}
