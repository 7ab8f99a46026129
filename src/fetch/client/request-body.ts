import { Readable } from 'node:stream';
import { HttpMethod } from '../../../generated/http-method.js';
import type { RequestBody } from '../../client/index.js';
import { BODY_RULE } from '../../client/request/body-kinds.js';
import { LazyRequest } from '../lazy-globals/request.js';
import { originalGlobals } from '../original-globals.js';

export function isStream(body: RequestBody | undefined): body is AsyncIterable<Uint8Array> {
  return typeof body === 'object' && Symbol.asyncIterator in body;
}

/** `undefined` for a value that needs converting, and for a stream that has been used. */
export function toPlainBody(body: unknown): RequestBody | undefined {
  if (typeof body === 'string') return body;
  // Bytes are copied, as Node's fetch does: their owner may go on to change them.
  if (body instanceof ArrayBuffer) return Buffer.from(new Uint8Array(body));
  if (ArrayBuffer.isView(body)) {
    const { buffer, byteOffset, byteLength } = body;
    return buffer instanceof ArrayBuffer ? Buffer.from(new Uint8Array(buffer, byteOffset, byteLength)) : undefined;
  }
  if (!BODY_RULE.test(body)) return undefined;
  const usable = body as RequestBody;
  if (!isStream(usable)) return usable;
  return (usable as ReadableStream).locked || Readable.isDisturbed(usable as Readable) ? undefined : usable;
}

/**
 * A Request shows every body as a stream. One that was made from text, bytes or a form must still be sent with its
 * length, and again after a redirect. The standard tells them apart in one place: no-cors refuses a true stream.
 */
export function takeBody(request: Request): RequestBody | Promise<RequestBody> {
  const real = LazyRequest.unwrap(request) as Request;
  try {
    return new (originalGlobals().Request)(real, {
      method: HttpMethod.POST,
      mode: 'no-cors',
      signal: null,
    }).arrayBuffer();
  } catch {
    return real.body as ReadableStream<Uint8Array>;
  }
}
