import { Buffer } from 'node:buffer';
import { finished } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { asBuffer } from '../../base/bytes.js';
import { ExitSet } from '../../base/exit-set.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import type { ServerResponse } from '../../server/index.js';

export type Encoder = ReturnType<NonNullable<ContentCoding['createEncoder']>>;

/** Up to here, compressing takes a fraction of a millisecond, and a stream on the thread pool would be most of the cost. */
const MAX_SYNC_SIZE = 32 * 1024;

/**
 * For each whole response that an encoder is working on, a function that sends it as it is. An encoder cannot finish once
 * the process exits, and `response.end(); process.exit()` must deliver the response.
 */
const unsent = new ExitSet<() => void>('responses', (send) => send());

export function createEncoder(coding: ContentCoding, contentLength: number | undefined): Encoder {
  return coding.createEncoder?.({ contentLength }) as Encoder;
}

/** @param open Makes the encoder, if one is needed. Destroying that rejects the result. */
export function encodeWhole(
  coding: ContentCoding,
  bytes: Buffer,
  open = (): Encoder => createEncoder(coding, bytes.length),
): Buffer | Promise<Buffer> {
  if (coding.encode && bytes.length <= MAX_SYNC_SIZE) return asBuffer(coding.encode(bytes));
  return new Promise((resolve, reject) => {
    const pieces: Buffer[] = [];
    const encoder = open().on('data', (piece: Buffer) => pieces.push(piece));
    finished(encoder.end(bytes), (error) => (error ? reject(error) : resolve(Buffer.concat(pieces))));
  });
}

/** Ends `response` with what `encode` makes of `original`. That goes in one piece, so it can have a Content-Length. */
export function sendEncoded(response: ServerResponse, original: Buffer, encode: () => Buffer | Promise<Buffer>): void {
  let encoded: Buffer | Promise<Buffer>;
  try {
    encoded = encode();
  } catch (thrown) {
    encoded = Promise.reject(thrown);
  }
  if (encoded instanceof Promise) void sendWhenEncoded(response, original, encoded);
  else response.end(encoded);
}

async function sendWhenEncoded(response: ServerResponse, original: Buffer, encoded: Promise<Buffer>): Promise<void> {
  const sendUncompressed = (): void => {
    if (response.isCommitted) return;
    // The tag names the coding.
    response.headers.remove([HttpHeader.CONTENT_ENCODING, HttpHeader.ETAG]);
    response.end(original);
  };
  unsent.add(sendUncompressed);
  try {
    response.end(await encoded);
  } catch (thrown) {
    if (!response.isEnded) response.fail(thrown);
    response.end();
  } finally {
    unsent.delete(sendUncompressed);
  }
}
