import { REQUEST_SPECIFIC_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { isInGroup } from '../../constants/known-headers.js';
import { parseParameters } from '../../http/field-values.js';
import { HttpFields, type HttpFieldsInit } from '../../http/http-fields.js';
import { MetaData, type RequestMetaData } from '../../http/meta-data.js';
import type { RequestExchange } from './request-exchange.js';

/** By their fields, since a transport may copy the rest of a head. */
const promised = new WeakSet<HttpFields>();

export function isPromised(head: RequestMetaData): boolean {
  return promised.has(head.fields);
}

/** Promises the GET that the client would send for `target` once it had the response to `referrer`. */
export function push(
  exchange: RequestExchange,
  referrer: string,
  target: string,
  headers: HttpFieldsInit = HttpFields.EMPTY,
): boolean {
  const { head, transport, isOver } = exchange;
  if (isOver || !transport.push) return false;
  const given = HttpFields.from(headers);
  const inherited = head.fields.list.filter((field) => !isInGroup(REQUEST_SPECIFIC_HEADERS, field.lowerCaseName));
  const fields = HttpFields.build(inherited)
    .put(HttpHeader.REFERER, referrer)
    .put(HttpHeader.COOKIE, cookiesAfter(exchange) || undefined)
    .remove(given.names)
    .addAll(given);
  const { scheme, authority, version } = head;
  const pushed = MetaData.request({ target, scheme, authority, version, fields });
  promised.add(pushed.fields);
  return transport.push(pushed);
}

/** The request's cookies, with those that its response has set or removed so far. */
function cookiesAfter({ head, response }: RequestExchange): string {
  const nameOf = (pair: string): string | undefined => pair.split('=', 1)[0];
  let pairs = head.fields.getAll(HttpHeader.COOKIE).flatMap((value) => value.split(/; */));
  for (const cookie of response.headers.getAll(HttpHeader.SET_COOKIE)) {
    pairs = pairs.filter((pair) => nameOf(pair) !== nameOf(cookie));
    const isRemoved = Number(parseParameters(cookie).parameters.get('max-age')) <= 0;
    if (!isRemoved) pairs.push(cookie.replace(/;.*/, ''));
  }
  return pairs.join('; ');
}
