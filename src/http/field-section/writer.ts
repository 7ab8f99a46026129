// Which fields a message has in the versions of HTTP with pseudo-headers, and in which order (RFC 9113 section 8.3).
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { PROJECT_HEADERS } from '../../constants/facts.js';
import { HttpFields } from '../http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../meta-data.js';

export interface FieldOutput {
  /** `name` is in lower case. */
  writeField(name: string, value: string): void;
}

/** Looked up rather than formatted, which also keeps each text's hash for the encoder's maps. */
export const STATUS_TEXTS = Array.from({ length: 1000 }, (_, status) => `${status}`);

/** A block that failed half way would leave the compression tables out of step, so a head is checked before it begins. */
export function checkRequest(request: RequestMetaData): void {
  if (typeof request?.method !== 'string' || typeof request.target !== 'string' || !hasFields(request)) {
    throw new InvalidArgumentError('A request head must come from MetaData.request()');
  }
}

/** RFC 8441 section 3, RFC 9220 section 3. */
export function checkMayNameProtocol(
  request: RequestMetaData,
  remoteSettings: { readonly enableConnectProtocol: number } | undefined,
): void {
  if (request?.protocol === undefined || remoteSettings?.enableConnectProtocol === 1) return;
  throw new InvalidStateError('The server has not enabled extended CONNECT. Check remoteSettings after onSettings.');
}

export function checkResponse(response: ResponseMetaData): void {
  if (!(response?.status >= 100) || STATUS_TEXTS[response.status] === undefined || !hasFields(response)) {
    throw new InvalidArgumentError('A response head must come from MetaData.response()');
  }
}

const hasFields = (head: { fields: unknown }): boolean => head.fields instanceof HttpFields;

/** The pseudo-headers, and the one value of TE that a request may have. */
export function writeRequestStart(request: RequestMetaData, output: FieldOutput): void {
  const { method, target, protocol, fields } = request;
  output.writeField(':method', method);
  if (method === HttpMethod.CONNECT && protocol === undefined) {
    output.writeField(':authority', target);
  } else {
    const authority = request.authority ?? fields.get('host');
    output.writeField(':scheme', request.scheme ?? 'https');
    if (authority !== undefined) output.writeField(':authority', authority);
    output.writeField(':path', target);
    if (protocol !== undefined) output.writeField(':protocol', protocol);
  }
  if (fields.getField(HttpHeader.TE)?.contains('trailers')) output.writeField('te', 'trailers');
}

/**
 * Leaves out what belongs to an HTTP/1.1 connection (RFC 9113 section 8.2.2), and Host, which is :authority here.
 * Returns whether Content-Length was among the fields.
 */
export function writeRegularFields(fields: HttpFields, output: FieldOutput): boolean {
  let hasLength = false;
  const projectHeaders = PROJECT_HEADERS.current;
  for (const field of fields.list) {
    const info = projectHeaders?.get(field.lowerCaseName) ?? field.info;
    if (info !== undefined) {
      if (info.connectionSpecific || info.header === HttpHeader.HOST || info.header === HttpHeader.TE) continue;
      if (info.header === HttpHeader.CONTENT_LENGTH) {
        if (hasLength) continue;
        hasLength = true;
      }
    }
    output.writeField(field.lowerCaseName, field.value);
  }
  return hasLength;
}
