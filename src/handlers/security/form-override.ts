import { Buffer } from 'node:buffer';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { HttpError } from '../../http/errors.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../../server/index.js';
import { checkedContent } from '../checked-content.js';
import { OVERRIDE_PARAMETER } from '../request-readings.js';

/** Takes the content piece by piece, and gives the values of `_method` in each, as far as they have arrived. */
type Scanner = (text: string) => string[];

const FORM_TYPE = /urlencoded|multipart\//i;
/** The names of `OVERRIDE_PARAMETER`. In quotes, a backslash may come before any character (RFC 9110 section 5.6.4). */
const OVERRIDE_PART = /\bname\*?=(?:"|utf-8'[\w-]{0,35}')?\\?[_. ]method\b/i;
/** Longer than the name and any method, with every character escaped. */
const MAX_CARRIED = 256;

/** Whether a framework may look for `_method` in the content. Rack does so for a POST without a type too. */
export function hasForm({ hasContent, headers }: ServerRequest): boolean {
  return hasContent && FORM_TYPE.test(headers.getAll(HttpHeader.CONTENT_TYPE).join() || 'urlencoded');
}

/**
 * Answers 403 if the form has a `_method` field that names one of the `forbidden` methods. The content is checked as it
 * is read, so that an upload is neither delayed nor kept in memory.
 */
export function refuseFormOverride(
  forbidden: readonly string[],
  request: ServerRequest,
  response: ServerResponse,
  next: HandlerFunction,
): unknown {
  const { headers } = request;
  if (headers.getCSV(HttpHeader.CONTENT_ENCODING).some((coding) => coding.toLowerCase() !== 'identity')) {
    return response.sendError(HttpStatus.UNSUPPORTED_MEDIA_TYPE, 'A compressed form cannot be checked for _method');
  }
  const scan = /multipart\//i.test(headers.get(HttpHeader.CONTENT_TYPE) ?? '') ? scanMultipart() : scanUrlEncoded();
  const check = (bytes: Uint8Array): HttpError | undefined => {
    const values = scan(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1'));
    const method = forbidden.find((each) => values.some((value) => value.trim().toUpperCase() === each));
    if (method === undefined) return undefined;
    const refusal = new HttpError(
      HttpStatus.FORBIDDEN,
      `The form asks for the method ${method}, which you may not use`,
    );
    response.fail(refusal);
    return refusal;
  };
  if (!request.isContentBuffered) return next(request.wrap({ content: checkedContent(request, check) }), response);
  return request.bytes().then((bytes) => check(bytes) !== undefined || next(request, response));
}

function scanUrlEncoded(): Scanner {
  let unfinished = '';
  return (text) => {
    const pairs = (unfinished + text).split(/[&;]/);
    unfinished = (pairs.at(-1) as string).slice(0, MAX_CARRIED);
    const parameters = [...new URLSearchParams(pairs.join('&'))];
    return parameters.filter(([name]) => OVERRIDE_PARAMETER.test(name)).map(([, value]) => value);
  };
}

function scanMultipart(): Scanner {
  let unfinished = '';
  return (text) => {
    const [before = '', ...parts] = (unfinished + text).split(OVERRIDE_PART);
    const last = parts.at(-1);
    const awaitsValue = last !== undefined && !/\n\r?\n\w{0,32}\W/.test(last);
    unfinished = (awaitsValue ? 'name=_method ' : '') + (last ?? before).slice(-MAX_CARRIED);
    return parts.map((part) => /\n\r?\n(\w{0,32})/.exec(part)?.[1] ?? '');
  };
}
