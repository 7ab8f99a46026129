import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import type { HttpError } from '../../../http/errors.js';
import { HttpFields } from '../../../http/http-fields.js';
import { MetaData } from '../../../http/meta-data.js';
import type { HttpGenerator } from '../../../http1/http-generator.js';
import { ERROR_FIELDS, errorText } from '../../exchange/error-page.js';
import { currentDateField } from '../../response/date-field.js';

/** Accepts a CONNECT, or an upgrade to `protocol`. */
export function writeSwitch(
  generator: HttpGenerator,
  method: string,
  fields: HttpFields,
  protocol: string | undefined,
): void {
  const isConnect = method === HttpMethod.CONNECT;
  const headers = HttpFields.build(fields);
  if (!isConnect) headers.put(HttpHeader.CONNECTION, HttpHeader.UPGRADE).put(HttpHeader.UPGRADE, protocol);
  const status = isConnect ? HttpStatus.OK : HttpStatus.SWITCHING_PROTOCOLS;
  generator.requestMethod = method;
  generator.generateResponse(MetaData.response({ status, fields: headers }), undefined, true);
}

/** Answers a request that no handler has seen, as the last on its connection. */
export function writeRefusal(generator: HttpGenerator, method: string, error: HttpError): void {
  const head = MetaData.response({ status: error.status, fields: [...ERROR_FIELDS, currentDateField()] });
  generator.requestMethod = method === HttpMethod.HEAD ? HttpMethod.HEAD : undefined;
  generator.persistent = false;
  generator.generateResponse(head, errorText(error), true);
}
