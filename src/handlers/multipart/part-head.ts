import { HttpHeader } from '../../../generated/http-header.js';
import { quote, toError } from '../../base/errors.js';
import { HttpFields } from '../../http/http-fields.js';
import { type Disposition, parseDisposition } from './disposition.js';
import { malformed, tooLarge } from './errors.js';
import type { RawHead } from './splitter.js';

const LINE_OVERHEAD = ': \r\n'.length;
const UNENCODED = /^(?:7bit|8bit|binary)$/i;

export interface PartHead extends Disposition {
  readonly headers: HttpFields;
}

export function parsePartHead(raw: RawHead, charset: string, maxSize: number): PartHead {
  const lines = Object.entries(raw).flatMap(([name, values]) => values.map((value) => [name, value] as const));
  if (lines.reduce((size, [name, value]) => size + name.length + value.length + LINE_OVERHEAD, 0) > maxSize) {
    throw tooLarge('The head of a part', 'maxHeaderSize', maxSize);
  }
  const headers = toFields(lines);
  const disposition = headers.get(HttpHeader.CONTENT_DISPOSITION);
  if (disposition === undefined)
    throw malformed('A part has no Content-Disposition, or there is text or white space after its boundary');
  const encoding = headers.get(HttpHeader.CONTENT_TRANSFER_ENCODING);
  // RFC 7578 section 4.7. Passing the content on as it is would pass base64 off as the file.
  if (encoding !== undefined && !UNENCODED.test(encoding)) {
    throw malformed(`The Content-Transfer-Encoding ${quote(encoding)} is not supported. Send the bytes as they are.`);
  }
  return { ...parseDisposition(disposition, charset), headers };
}

function toFields(lines: readonly (readonly [string, string])[]): HttpFields {
  try {
    return HttpFields.from(lines);
  } catch (thrown) {
    throw malformed(`The head of a part is malformed: ${toError(thrown).message}`);
  }
}
