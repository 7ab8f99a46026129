import { HttpHeader } from '../../../generated/http-header.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import type { ConnectionInfo } from '../listen/connection-info.js';

/** In a copy, which no handler sees: a cache would otherwise store it, and repeat it on another port. */
export function withAltSvc(head: ResponseMetaData, { altSvc }: ConnectionInfo): ResponseMetaData {
  if (altSvc === undefined || head.fields.contains(HttpHeader.ALT_SVC)) return head;
  return { ...head, fields: HttpFields.adopt([...head.fields.list, altSvc]) };
}
