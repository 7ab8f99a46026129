import { HttpHeader } from '../../../generated/http-header.js';
import type { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ResponseMetaData } from '../../http/meta-data.js';

/** In a copy, which no handler sees: a cache would otherwise store it, and repeat it on another port. */
export function withAltSvc(head: ResponseMetaData, altSvc: HttpField | undefined): ResponseMetaData {
  if (altSvc === undefined || head.fields.contains(HttpHeader.ALT_SVC)) return head;
  return { ...head, fields: HttpFields.build(head.fields).add(altSvc) };
}
