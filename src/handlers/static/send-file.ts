import { randomUUID } from 'node:crypto';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { matchesIfRange, preconditionStatus } from '../../http/conditions.js';
import { HttpField } from '../../http/http-field.js';
import { type ByteRange, contentRange, resolveRanges } from '../../http/ranges.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { FileContent } from './file-content.js';

const ACCEPT_RANGES = HttpField.preEncoded(HttpHeader.ACCEPT_RANGES, HttpHeaderValue.BYTES);
export const NO_SNIFF = HttpField.preEncoded(HttpHeader.X_CONTENT_TYPE_OPTIONS, HttpHeaderValue.NOSNIFF);

/** A file, and what the head says about it. */
export interface Representation {
  readonly content: FileContent;
  readonly type: HttpField;
  readonly coding: string | undefined;
  readonly cacheControl: string | undefined;
}

/** Answers a GET or HEAD, with its conditions and ranges. */
export function sendFile(request: ServerRequest, response: ServerResponse, file: Representation): Promise<void> | void {
  const { content, coding, cacheControl } = file;
  const { headers } = response;
  // A file that serves as an error page is not what the conditions and ranges are about.
  if (response.status !== HttpStatus.OK) return sendContent(request, response, file, undefined);

  const { modified, unchangedSince } = content;
  const etag = content.entityTag(coding);
  const validators = { etag: etag.value, modified, unchangedSince };
  const status = preconditionStatus(request.headers, validators);
  if (status === HttpStatus.PRECONDITION_FAILED) return endWith(response, status);

  const wanted = status || request.method !== HttpMethod.GET ? undefined : request.headers.getParsed(HttpHeader.RANGE);
  const ranges =
    wanted && matchesIfRange(request.headers, validators) ? resolveRanges(wanted, content.stats.size) : undefined;
  if (ranges?.length === 0) {
    headers.put(HttpHeader.CONTENT_RANGE, contentRange(undefined, content.stats.size));
    return endWith(response, HttpStatus.RANGE_NOT_SATISFIABLE);
  }
  headers.put(etag).put(content.lastModified);
  if (cacheControl && !headers.contains(HttpHeader.CACHE_CONTROL)) headers.put(HttpHeader.CACHE_CONTROL, cacheControl);
  if (status) return endWith(response, status);
  headers.put(ACCEPT_RANGES);
  // Content-Encoding on multipart/byteranges would claim that the parts' heads are compressed too.
  return sendContent(request, response, file, coding && ranges?.length !== 1 ? undefined : ranges);
}

function endWith(response: ServerResponse, status: number): void {
  response.status = status;
  response.end();
}

function sendContent(
  request: ServerRequest,
  response: ServerResponse,
  { content, type, coding }: Representation,
  ranges: readonly ByteRange[] | undefined,
): Promise<void> | void {
  const { headers } = response;
  const { size } = content.stats;
  headers.put(NO_SNIFF);
  if (ranges) response.status = HttpStatus.PARTIAL_CONTENT;
  if (ranges && ranges.length > 1) return sendParts(response, content, type.value, ranges);

  const range = ranges?.[0] ?? { start: 0, end: size };
  headers.put(type).put(HttpHeader.CONTENT_LENGTH, range.end - range.start);
  if (coding) headers.put(HttpHeader.CONTENT_ENCODING, coding);
  if (ranges) headers.put(HttpHeader.CONTENT_RANGE, contentRange(range, size));
  if (request.method === HttpMethod.HEAD) return response.end();
  if (content.bytes) return response.end(ranges ? content.bytes.subarray(range.start, range.end) : content.bytes);
  return writeRange(response, content, range).then(() => response.end());
}

/** RFC 9110 section 14.6. */
async function sendParts(
  response: ServerResponse,
  content: FileContent,
  type: string,
  ranges: readonly ByteRange[],
): Promise<void> {
  const boundary = randomUUID();
  const parts = ranges.map((range) => {
    const position = `${HttpHeader.CONTENT_RANGE}: ${contentRange(range, content.stats.size)}`;
    return {
      range,
      head: Buffer.from(`\r\n--${boundary}\r\n${HttpHeader.CONTENT_TYPE}: ${type}\r\n${position}\r\n\r\n`),
    };
  });
  const tail = `\r\n--${boundary}--\r\n`;
  const length = parts.reduce((sum, { range, head }) => sum + head.length + range.end - range.start, tail.length);
  response.headers.put(HttpHeader.CONTENT_TYPE, `multipart/byteranges; boundary=${boundary}`);
  response.headers.put(HttpHeader.CONTENT_LENGTH, length);
  for (const { range, head } of parts) {
    await response.write(head);
    await writeRange(response, content, range);
  }
  response.end(tail);
}

async function writeRange(response: ServerResponse, content: FileContent, { start, end }: ByteRange): Promise<void> {
  for (let position = start; position < end; ) {
    const chunk = await content.read(position, end);
    position += chunk.length;
    // Before the last bytes, since the client takes a response of the full length as sound.
    if (position === end) await content.checkUnchanged(end - start === content.stats.size);
    await response.write(chunk);
  }
  content.releaseChunk();
}
