import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { byteLength, toBuffer } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { isInCoding } from '../../http/content/coding-probe.js';
import { HttpError } from '../../http/errors.js';
import {
  checkFetchResponse,
  codingsOf,
  discardBody,
  fieldsOfResponse,
  mergeFields,
  wasDecoded,
} from '../../http/fetch-response.js';
import { parseDigits } from '../../http/syntax.js';
import { MAX_UNAWAITED, PieceWriter } from './piece-writer.js';
import type { ServerResponse } from './response.js';
import type { ResponseExchange } from './response-exchange.js';

type Reader = ReadableStreamDefaultReader<Uint8Array>;
type Read = ReturnType<Reader['read']>;

export async function sendFetchResponse(
  source: Response,
  response: ServerResponse,
  exchange: ResponseExchange,
): Promise<void> {
  if (response.isCommitted) return discardBody(source);
  checkFetchResponse(source);
  let isDecoded = wasDecoded(source);
  const reader = source.body?.getReader();
  const cancel = (error: Error): void => {
    // In this order, or the end of the cancelled stream would pass for the end of the response.
    response.abort(error);
    reader?.cancel(error).catch(noop);
  };
  const cancelOnFailure = (): void => exchange.events.responseFailure.add(cancel);
  const failAndCancel = (error: Error): void => {
    response.fail(error);
    cancel(error);
  };
  try {
    let start: Uint8Array | undefined;
    if (isDecoded === undefined && reader && beginsAtFirstByte(source)) {
      cancelOnFailure();
      [isDecoded, start] = await probe(source, reader);
      if (response.isCommitted) return void reader.cancel().catch(noop);
    }
    setHead(source, response, isDecoded ?? false);
    if (!reader) return response.end();

    // A body that is whole at once gets a Content-Length.
    let next: Read = start?.length ? Promise.resolve({ done: false, value: start }) : reader.read();
    const first = await withinThisTurn(next);
    if (first?.done) return response.end('');
    if (first) next = reader.read();
    const second = first && (await withinThisTurn(next));
    if (first && second?.done) return response.end(first.value);
    if (!start) cancelOnFailure();
    const isHead = exchange.head.method === HttpMethod.HEAD;
    const written = response.write(first?.value ?? '');
    // What is there already leaves with the head.
    if (isHead || !second || first.value.length >= MAX_UNAWAITED) await written;
    if (isHead) reader.cancel().catch(noop);
    else await sendRest(next, reader, new PieceWriter(response, failAndCancel));
    response.end();
  } catch (thrown) {
    reader?.cancel(thrown).catch(noop);
    throw thrown;
  }
}

async function sendRest(next: Read, reader: Reader, writer: PieceWriter): Promise<void> {
  for (let read = await next; !read.done; read = await reader.read()) {
    const written = writer.write(read.value);
    if (written) await written;
  }
}

function setHead(source: Response, response: ServerResponse, isDecoded: boolean): void {
  const fields = fieldsOfResponse(source, isDecoded);
  const losesRange = isDecoded && source.status === HttpStatus.PARTIAL_CONTENT;
  if (losesRange && !isWholeRange(source)) {
    const message = 'fetch() has decoded a range of compressed content, which leaves no true range to send';
    throw new HttpError(HttpStatus.BAD_GATEWAY, message, { code: 'ERR_CONTENT_DECODING' });
  }
  response.status = losesRange ? HttpStatus.OK : source.status;
  if (source.statusText && !losesRange) response.reason = source.statusText;
  mergeFields(response.headers, fields);
}

/** Reads as much of the body as it takes to tell whether its Content-Encoding has been undone. */
async function probe(source: Response, reader: Reader): Promise<[isDecoded: boolean, start: Uint8Array]> {
  const coding = codingsOf(source).at(-1) as string;
  const declaredLength = parseDigits(source.headers.get(HttpHeader.CONTENT_LENGTH) ?? '');
  const isCut = source.status === HttpStatus.PARTIAL_CONTENT && !isWholeRange(source);
  const chunks: Uint8Array[] = [];
  let length = 0;
  for (let nextTry = 1; ; ) {
    const { done, value } = await reader.read();
    if (value) length += byteLength(value);
    if (value?.length) chunks.push(toBuffer(value));
    if (!done && length < nextTry) continue;
    const bytes = chunks.length === 1 ? toBuffer(chunks[0] as Uint8Array) : Buffer.concat(chunks);
    const verdict = isInCoding(coding, { bytes, isWhole: done && !isCut, declaredLength });
    if (verdict !== undefined || done) return [verdict === false, bytes];
    // Each try reads the whole sample, so their number must not grow with that of the chunks.
    nextTry = length * 1.1;
  }
}

/** A later part of encoded content cannot be decoded, nor recognised. */
function beginsAtFirstByte({ status, headers }: Response): boolean {
  return status !== HttpStatus.PARTIAL_CONTENT || /^bytes 0-/i.test(headers.get(HttpHeader.CONTENT_RANGE) ?? '');
}

function isWholeRange({ headers }: Response): boolean {
  const [, last, size] = /^bytes 0-(\d+)\/(\d+)$/i.exec(headers.get(HttpHeader.CONTENT_RANGE) ?? '') ?? [];
  return Number(last) + 1 === Number(size);
}

/** The result of `read`, or `undefined` if it has to wait for the event loop. */
function withinThisTurn(read: Read): Promise<Awaited<Read> | undefined> {
  return new Promise((resolve, reject) => {
    const turn = setImmediate(resolve, undefined);
    read.then((result) => {
      clearImmediate(turn);
      resolve(result);
    }, reject);
  });
}
