import { HttpStatus } from '../../../generated/http-status.js';
import { toError } from '../../base/errors.js';
import { findHeader } from '../../constants/known-headers.js';
import { affectsFraming } from '../../constants/violations.js';
import { BadMessageError, HttpError } from '../../http/errors.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import type { HttpParser } from '../../http1/http-parser.js';
import type { MessageHead } from '../../http1/message-head.js';
import type { Strictness } from '../options.js';
import type { RequestHead } from '../request-head.js';

/** The head as the rest of Pierhead takes it. */
export function metaDataOf(
  { method, url, rawHeaders }: RequestHead,
  { version, contentLength, host }: MessageHead,
  isSecure: boolean,
): RequestMetaData {
  const names = rawHeaders.filter((_, index) => index % 2 === 0);
  const fields = HttpFields.adopt(
    names.map(
      (name, index) => new HttpField(name, rawHeaders[2 * index + 1] as string, name.toLowerCase(), findHeader(name)),
    ),
  );
  const scheme = isSecure ? 'https' : 'http';
  return {
    method,
    target: url,
    version,
    fields,
    contentLength,
    scheme,
    authority: host || undefined,
    protocol: undefined,
  };
}

/** Returns the refusal, if a head check has one. */
export function runHeadChecks(parser: HttpParser, head: RequestHead, strictness: Strictness): Error | undefined {
  if (!strictness.compliance.hasHeadChecks) return undefined;
  const { compliance, onViolation, isSecure } = strictness;
  try {
    compliance.checkHead(metaDataOf(head, parser.head as MessageHead, isSecure), (report) => {
      if (affectsFraming(report.violation)) parser.revokePersistence();
      onViolation?.(report);
    });
    return undefined;
  } catch (thrown) {
    if (thrown instanceof HttpError) return new BadMessageError(thrown.message, { status: thrown.status });
    strictness.config.reportError(toError(thrown), undefined);
    return new BadMessageError('A head check failed', { status: HttpStatus.INTERNAL_SERVER_ERROR });
  }
}
