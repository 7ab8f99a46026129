import type { HeaderInfo } from '../../generated/header-table.js';
import type { HttpVersion } from '../../generated/http-version.js';
import type { BadMessageError } from '../http/errors.js';
import type { HttpField } from '../http/http-field.js';
import type { HttpFields } from '../http/http-fields.js';
import type { Leniency } from './leniency.js';
import type { LineReader } from './line-reader.js';
import type { RequestLine } from './request-line.js';

/** The events of a message after its start line, in order. One that throws a `BadMessageError` refuses the message. */
export interface MessageHandler {
  header?(field: HttpField): void;
  /** @internal In place of `header` events: the fields are gathered in `parser.head`, and made only when asked for. */
  readonly gathersFields?: boolean;
  /** @internal A promise not to change bytes that the parser has taken only in part, so that it may keep their text. */
  readonly hasStableInput?: boolean;
  /** @internal In place of `header` and `trailers`: every field of both, with its name as it was spelt. */
  rawField?(name: string, value: string, info: HeaderInfo | undefined): void;
  /** @internal Sees each chunk size line that the parser has accepted. */
  chunkLine?(line: LineReader): void;
  headerComplete?(): void;
  /** A view of the bytes that were given to `parseNext`, not a copy. */
  content?(bytes: Uint8Array): void;
  /** Only if there are any. Fields that the spec forbids in trailers are left out. */
  trailers?(fields: HttpFields): void;
  messageComplete?(): void;
  /** The peer closed in the middle of a message. */
  earlyEOF?(): void;
  /** Nothing follows this: the parser discards its input until `reset()`. */
  badMessage?(error: BadMessageError): void;
}

/** What an `HttpParser` calls for requests. */
export interface RequestHandler extends MessageHandler {
  startRequest(method: string, target: string, version: HttpVersion): void;
  /** @internal Takes the place of `parseRequestLine`, for a reader with a grammar of its own. */
  readRequestLine?(line: LineReader, leniency: Leniency): RequestLine;
}

/** What an `HttpParser` calls for responses. */
export interface ResponseHandler extends MessageHandler {
  startResponse(version: HttpVersion, status: number, reason: string): void;
}
