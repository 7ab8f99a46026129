import { HttpHeader } from '../../../generated/http-header.js';
import { HttpField } from '../../http/http-field.js';

let second = Number.NaN;
let field = HttpField.EXPIRES_01JAN1970;

/** The Date field for a response sent now (RFC 9110 section 6.6.1), encoded once a second. */
export function currentDateField(): HttpField {
  const now = Math.floor(Date.now() / 1000);
  if (now !== second) {
    second = now;
    field = HttpField.preEncoded(HttpHeader.DATE, new Date(now * 1000));
  }
  return field;
}
