import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { asBuffer } from '../../base/bytes.js';
import { ignorable, noop } from '../../base/callback.js';
import { InvalidArgumentError, InvalidStateError, toError } from '../../base/errors.js';
import { is, type Rule } from '../../base/options.js';

type Piece = string | Uint8Array;

/** Text is sent as UTF-8. A stream or an iterable can be sent only once, so it is not retried or redirected. */
export type RequestBody =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | URLSearchParams
  | FormData
  | Blob
  | ReadableStream<Piece>
  | AsyncIterable<Piece>;

/** A request's body, whatever it was made from. */
export interface RequestContent {
  /** The Content-Type, unless the request has its own. */
  readonly type: string | undefined;
  readonly length: number | undefined;
  /** All of it, if it is in memory. */
  readonly whole: Piece | undefined;
  /** False once a stream has been read from. */
  readonly canBeSent: boolean;
  open(): AsyncIterator<unknown>;
  /** Frees a stream that nobody has read from, and nobody will. */
  discardIfUnread(): void;
}

export const BODY_RULE: Rule = is.rule(
  'a string, bytes, URLSearchParams, FormData, a Blob, a stream or an async iterable (for an object, use json)',
  (body) =>
    typeof body === 'string' ||
    body === null ||
    ArrayBuffer.isView(body) ||
    body instanceof ArrayBuffer ||
    body instanceof URLSearchParams ||
    (typeof body === 'object' && (Symbol.asyncIterator in body || isBlob(body) || isFormData(body))),
);

// By tag: touching the global FormData loads all of fetch, and a library may bring a class of its own.
const tagOf = (value: object): unknown => (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
const isFormData = (value: object): value is FormData => tagOf(value) === 'FormData';
const isBlob = (value: object): value is Blob => tagOf(value) === 'Blob' || tagOf(value) === 'File';

export function contentOf(body: RequestBody): RequestContent {
  if (typeof body === 'string') return new WholeContent(body, 'text/plain;charset=UTF-8');
  if (body instanceof Uint8Array) return new WholeContent(asBuffer(body), undefined);
  if (ArrayBuffer.isView(body)) return contentOf(new Uint8Array(body.buffer, body.byteOffset, body.byteLength));
  if (body instanceof ArrayBuffer) return contentOf(new Uint8Array(body));
  if (body instanceof URLSearchParams) {
    return new WholeContent(body.toString(), 'application/x-www-form-urlencoded;charset=UTF-8');
  }
  if (isFormData(body)) return multipartContent(body);
  if (isBlob(body)) return blobContent([body], body.type || undefined);
  return new StreamContent(body);
}

export function jsonContent(value: unknown): RequestContent {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw new InvalidArgumentError(`The option json cannot be serialised: ${toError(cause).message}`, { cause });
  }
  if (text === undefined) throw new InvalidArgumentError(`The option json cannot be a ${typeof value}`);
  return new WholeContent(text, 'application/json');
}

class WholeContent implements RequestContent {
  readonly type: string | undefined;
  readonly length: number;
  readonly whole: Piece;
  readonly canBeSent = true;

  constructor(whole: Piece, type: string | undefined) {
    this.type = type;
    this.length = typeof whole === 'string' ? Buffer.byteLength(whole) : whole.length;
    this.whole = whole;
  }

  async *open(): AsyncIterator<Piece> {
    yield this.whole;
  }

  discardIfUnread(): void {}
}

function blobContent(parts: readonly (string | Blob)[], type: string | undefined): RequestContent {
  const length = parts.reduce((sum, part) => sum + (typeof part === 'string' ? Buffer.byteLength(part) : part.size), 0);
  async function* open(): AsyncIterator<Piece> {
    for (const part of parts) {
      if (typeof part === 'string') yield part;
      else yield* part.stream();
    }
  }
  return { type, length, whole: undefined, canBeSent: true, open, discardIfUnread: noop };
}

/** RFC 7578, with names escaped and line ends normalised as the HTML standard has browsers do. */
function multipartContent(form: FormData): RequestContent {
  const boundary = `pierhead-${randomBytes(16).toString('hex')}`;
  const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');
  const quoted = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = [...form].flatMap(([name, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(withCrlf(name))}`;
    if (typeof value === 'string') return [`${head}\r\n\r\n${withCrlf(value)}\r\n`];
    const type = value.type || 'application/octet-stream';
    return [`${head}; filename=${quoted(value.name)}\r\nContent-Type: ${type}\r\n\r\n`, value, '\r\n'];
  });
  return blobContent([...parts, `--${boundary}--\r\n`], `multipart/form-data; boundary=${boundary}`);
}

class StreamContent implements RequestContent {
  readonly type = undefined;
  readonly length = undefined;
  readonly whole = undefined;
  canBeSent = true;
  readonly #source: ReadableStream<Piece> | AsyncIterable<Piece>;

  constructor(source: ReadableStream<Piece> | AsyncIterable<Piece>) {
    this.#source = source;
    // A file that fails to open while the request is queued must fail the request, not the process.
    if (source instanceof Readable) source.on('error', noop);
  }

  /** The streams' own iterators would put `return()` off until a pending read had its chunk. */
  open(): AsyncIterator<unknown> {
    if (!this.canBeSent) throw new InvalidStateError('The body is a stream, and has been sent once already');
    this.canBeSent = false;
    const source = this.#source;
    const done = { done: true, value: undefined } as const;
    if ('getReader' in source) {
      const reader = source.getReader();
      return {
        next: () => reader.read() as Promise<IteratorResult<Piece>>,
        return: () => reader.cancel().then(() => done),
      };
    }
    const iterator = source[Symbol.asyncIterator]();
    if (!(source instanceof Readable)) return iterator;
    return {
      next: () => iterator.next(),
      return: async () => {
        source.destroy();
        return done;
      },
    };
  }

  discardIfUnread(): void {
    if (this.canBeSent) ignorable((async () => this.open().return?.())());
  }
}
