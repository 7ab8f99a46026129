import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { type ErrorCode, quote } from '../../base/errors.js';
import type { HttpFields } from '../http-fields.js';
import { type ContentCoding, findContentCoding } from './content-coding.js';
import { tolerate, type ViolationChecker } from './violations.js';

/** What senders write by mistake for content that has no coding: a charset, a transfer encoding, or "none". */
const SPURIOUS_LABEL = /^(?:none|null|text|plain|binary|[78]bit|utf-?8|(?:us-)?ascii|iso-8859-\d+|windows-125\d)$/i;

/** The labels in Content-Encoding, by what they mean. `identity` is left out. */
export interface ContentEncoding {
  /** In the order in which they were applied. */
  readonly codings: ContentCoding[];
  /** Labels such as `UTF-8` and `none`, which are known to be no coding. */
  readonly spurious: string[];
  /** Labels that may be codings, but are not registered. */
  readonly unknown: string[];
}

export function parseContentEncoding(headers: HttpFields): ContentEncoding {
  const encoding: ContentEncoding = { codings: [], spurious: [], unknown: [] };
  for (const label of headers.getCSV(HttpHeader.CONTENT_ENCODING)) {
    const coding = findContentCoding(label);
    if (coding) encoding.codings.push(coding);
    else if (SPURIOUS_LABEL.test(label)) encoding.spurious.push(label);
    else if (label.toLowerCase() !== HttpHeaderValue.IDENTITY) encoding.unknown.push(label);
  }
  return encoding;
}

/** For the readers of forms, which do not decode. Refuses with 415 and `code`. */
export function checkUnencoded(headers: HttpFields, checker: ViolationChecker, code: ErrorCode): void {
  if (!headers.contains(HttpHeader.CONTENT_ENCODING)) return;
  const { codings, spurious, unknown } = parseContentEncoding(headers);
  const coding = codings[0]?.name ?? unknown[0];
  const label = coding ?? spurious[0];
  if (label === undefined) return;
  const violation =
    coding === undefined
      ? ComplianceViolation.SPURIOUS_CONTENT_ENCODING
      : ComplianceViolation.UNDECODED_CONTENT_ENCODING;
  const refusal = { code, status: HttpStatus.UNSUPPORTED_MEDIA_TYPE };
  tolerate(checker, violation, `The form has the Content-Encoding ${quote(label)}`, refusal);
}
