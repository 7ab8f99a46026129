import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpStatus } from '../../generated/http-status.js';
import { HttpVersion } from '../../generated/http-version.js';
import { asBuffer } from '../base/bytes.js';
import { InvalidArgumentError } from '../base/errors.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { fieldFacts } from '../constants/facts.js';
import { COMPLIANCE_RULE, HttpCompliance, type ViolationListener } from '../http/compliance.js';
import { BadMessageError } from '../http/errors.js';
import { HttpField } from '../http/http-field.js';
import { HttpFields } from '../http/http-fields.js';
import type { PartialHead } from '../http/meta-data.js';
import { isInformational } from '../http/semantics.js';
import { isWhitespace } from '../http/syntax.js';
import { parseChunkLine } from './chunk-line.js';
import { dropFieldLine, parseFieldLine, unfold } from './field-line.js';
import type { FieldLines } from './field-lines.js';
import { Leniency } from './leniency.js';
import { CR, LF, LineReader } from './line-reader.js';
import { type Framing, IS_NOTED, MessageHead } from './message-head.js';
import type { RequestHandler, ResponseHandler } from './parser-handler.js';
import { readPlainFields } from './plain-fields.js';
import { parseRequestLine, type RequestLine } from './request-line.js';
import { checkFirstByte } from './start-line.js';
import { parseStatusLine } from './status-line.js';

export const MAX_REQUEST_HEAD_SIZE = 16 * 1024;
export const MAX_RESPONSE_HEAD_SIZE = 64 * 1024;

/** What a chunk's size line may spend, on top of twice its content, before it counts as padding. */
const FREE_CHUNK_LINE = 16;

/** How strict an `HttpParser` is, and where it reports violations. */
export interface HttpParserOptions {
  /** RFC9112 by default. */
  compliance?: string | HttpCompliance;
  /** Bytes in a head, in the trailers, or in one chunk size line: 16 KiB for requests, 64 KiB for responses. */
  maxHeaderSize?: number;
  onViolation?: ViolationListener;
}

const RULES: Rules<HttpParserOptions> = {
  compliance: COMPLIANCE_RULE,
  maxHeaderSize: is.limit,
  onViolation: is.function,
};

enum State {
  START_LINE,
  HEADERS,
  CHUNK_SIZE,
  CHUNK_END,
  TRAILERS,
  CONTENT,
  /** The next two need no input: their event waits only for a pause to end. */
  HEAD_READ,
  MESSAGE_READ,
  COMPLETE,
  /** After a bad message or the end of input. */
  CLOSED,
}

/** By `State`, for those that read lines. */
const LINE_KINDS: readonly LineKind[] = ['start', 'field', 'chunk-size', 'chunk-end', 'field'];

/** @internal */
export type LineKind = 'start' | 'field' | 'chunk-size' | 'chunk-end';

/**
 * Parses HTTP/1.x requests or responses from bytes split anywhere, without I/O. Bad input goes to `badMessage`
 * and never throws.
 *
 * @example
 * const parser = new HttpParser({ startRequest: (method, target) => console.log(method, target) });
 * for (let offset = 0; offset < bytes.length; ) {
 *   offset = parser.parseNext(bytes, offset);
 *   if (parser.isComplete) parser.reset();
 * }
 */
export class HttpParser {
  /** For responses: the method that is being answered. HEAD and CONNECT change the framing. */
  requestMethod: string | undefined;
  readonly #handler: Partial<RequestHandler & ResponseHandler>;
  readonly #leniency: Leniency;
  readonly #maxHeaderSize: number;
  readonly #keepsCase: boolean;
  readonly #allowsFolding: boolean;
  readonly #line = new LineReader();
  #state = State.START_LINE;
  #refusedIn = State.CLOSED;
  #isPaused = false;
  #head: MessageHead | undefined;
  #status = 0;
  #framing: Framing = 'none';
  /** Bytes of the message before the current line or content, and before the head or trailers being read. */
  #position = 0;
  #sectionStart = 0;
  #contentLeft = 0;
  #contentRead = 0;
  #chunkPadding = 0;
  /** Where folding is allowed, a field is whole only once the first byte of the next line has been seen. */
  #heldField: HttpField | undefined;
  #trailers: HttpField[] | undefined;

  constructor(handler: RequestHandler | ResponseHandler, options: HttpParserOptions = {}) {
    checkOptions('HttpParser', options, RULES);
    this.#handler = handler;
    if (!this.#handler?.startRequest === !this.#handler?.startResponse) {
      throw new InvalidArgumentError('The handler of an HttpParser needs either startRequest or startResponse');
    }
    const compliance = HttpCompliance.from(options.compliance);
    this.#leniency = new Leniency(compliance, options.onViolation);
    this.#maxHeaderSize =
      options.maxHeaderSize ?? (this.#isForRequests() ? MAX_REQUEST_HEAD_SIZE : MAX_RESPONSE_HEAD_SIZE);
    this.#keepsCase = compliance.allows(ComplianceViolation.CASE_SENSITIVE_FIELD_NAME);
    this.#allowsFolding = compliance.allows(ComplianceViolation.MULTILINE_FIELD_VALUE);
  }

  get compliance(): HttpCompliance {
    return this.#leniency.compliance;
  }

  /** Whether no part of a message has been seen yet. */
  get isStart(): boolean {
    return this.#state === State.START_LINE && !this.#line.hasPartial;
  }

  get isComplete(): boolean {
    return this.#state === State.COMPLETE;
  }

  get isClosed(): boolean {
    return this.#state === State.CLOSED;
  }

  get isChunked(): boolean {
    return this.#framing === 'chunked';
  }

  /** Whether the connection may carry another message. Known from `headerComplete`; a chunk can still revoke it. */
  get isPersistent(): boolean {
    if (this.isClosed || this.#framing === 'until-close' || this.#leniency.wasNeededForFraming) return false;
    return this.#head?.wantsPersistence ?? true;
  }

  /** What Content-Length says, unless Transfer-Encoding overrides it. */
  get contentLength(): number | undefined {
    return this.#head?.contentLength;
  }

  /** @internal What has been gathered from the current head. */
  get head(): MessageHead | undefined {
    return this.#head;
  }

  /** @internal What has been read of a request's head, however faulty it is. */
  get partialHead(): PartialHead {
    const head = this.#head;
    return { version: HttpVersion.HTTP_1_1, ...head?.request, fields: head?.fields, authority: head?.host };
  }

  /** @internal How many bytes of the message come before the current line or content. */
  get position(): number {
    return this.#position;
  }

  /** @internal What the line at `position` is read as, or was refused as. */
  get lineKind(): LineKind | undefined {
    return LINE_KINDS[this.isClosed ? this.#refusedIn : this.#state];
  }

  get contentRead(): number {
    return this.#contentRead;
  }

  /**
   * Parses from `offset` to the end of one message, to a `pause()`, or to the end of `bytes`, and returns the
   * offset reached. A partial line is copied, so `bytes` may be reused.
   */
  parseNext(bytes: Uint8Array, offset = 0): number {
    const buffer = asBuffer(bytes);
    let next = offset;
    this.#isPaused = false;
    try {
      while (!this.#isPaused && this.#state < State.COMPLETE) {
        if (this.#state === State.HEAD_READ) this.#completeHead();
        else if (this.#state === State.MESSAGE_READ) this.#completeMessage();
        else if (next >= buffer.length) break;
        else if (this.#state === State.CONTENT) next = this.#readContent(buffer, next);
        else if (this.#state === State.HEADERS) next = this.#readFields(buffer, next);
        else next = this.#readLine(buffer, next);
        // A handler may have called reset() from messageComplete; the caller still gets one message a call.
        if (this.#head === undefined && this.#position === 0) break;
      }
    } catch (thrown) {
      this.#refuse(thrown);
    } finally {
      // The text that was decoded with this head may hold the next one too.
      if (next >= buffer.length || !this.#handler.hasStableInput) this.#line.release();
    }
    return this.isClosed ? buffer.length : next;
  }

  /** @internal Counts `length` bytes as read, if the next that many are all content. The handler does not get them. */
  skipContent(length: number): boolean {
    if (this.#state !== State.CONTENT || length > this.#contentLeft) return false;
    this.#countContent(length);
    if ((this.#state as State) === State.MESSAGE_READ) this.#completeMessage();
    return true;
  }

  /** @internal Whether only the close of the connection ends the content. */
  get isCloseDelimited(): boolean {
    return this.#framing === 'until-close';
  }

  /** @internal For a violation of framing that was found outside the parser. */
  revokePersistence(): void {
    this.#leniency.wasNeededForFraming = true;
  }

  /** From a handler: makes the running `parseNext` return. The next call goes on from there. */
  pause(): void {
    this.#isPaused = true;
  }

  /** Gets ready for the next message. After an interim response, `requestMethod` is kept for the final one. */
  reset(): void {
    if (!isInformational(this.#status)) this.requestMethod = undefined;
    this.#state = State.START_LINE;
    this.#framing = 'none';
    this.#head = this.#heldField = this.#trailers = undefined;
    this.#status = this.#position = this.#sectionStart = this.#contentRead = this.#chunkPadding = 0;
    this.#line.clear();
  }

  /** The peer has closed. That completes a close-delimited message, and cuts any other one short. */
  end(): void {
    if (this.#state === State.CONTENT && this.#framing === 'until-close') this.#state = State.MESSAGE_READ;
    while (this.#state === State.HEAD_READ || this.#state === State.MESSAGE_READ) this.parseNext(new Uint8Array());
    if (this.#state >= State.COMPLETE) return;
    const isEarly = !this.isStart;
    this.#state = State.CLOSED;
    if (isEarly) this.#handler.earlyEOF?.();
  }

  #isForRequests(): boolean {
    return this.#handler.startRequest !== undefined;
  }

  /** How many more bytes the head, the trailers or the chunk size line may have. */
  #room(): number {
    return this.#maxHeaderSize - (this.#position - this.#sectionStart);
  }

  #startRequest(request: RequestLine): void {
    this.#head = new MessageHead(request.version, request, this.#leniency);
    this.#state = request.version === HttpVersion.HTTP_0_9 ? State.HEAD_READ : State.HEADERS;
    this.#handler.startRequest?.(request.method, request.target, request.version);
  }

  /** Reads the plain field lines at `offset`, then one line of any kind. */
  #readFields(bytes: Buffer, offset: number): number {
    if (this.#keepsCase || this.#heldField !== undefined || this.#line.hasPartial) return this.#readLine(bytes, offset);
    this.#line.use(bytes);
    const stop = Math.min(bytes.length, offset + this.#room());
    const lines = readPlainFields(this.#line, offset, stop, this.#allowsFolding);
    const next = lines ? offset + this.#onPlainLines(lines) : offset;
    if (next >= bytes.length || !this.#wantsFields()) return next;
    if (next + 2 > stop || bytes[next] !== CR || bytes[next + 1] !== LF) return this.#readLine(bytes, next);
    this.#state = State.HEAD_READ;
    this.#position += 2;
    return next + 2;
  }

  #wantsFields(): boolean {
    return this.#state === State.HEADERS && !this.#isPaused;
  }

  /** Returns the length of the lines that were taken before a pause. */
  #onPlainLines(lines: FieldLines): number {
    const head = this.#head as MessageHead;
    const start = this.#position;
    if (this.#handler.rawField) return this.#passRaw(lines, head);
    let index = this.#handler.gathersFields ? this.#passLazily(lines, head) : 0;
    for (; index < lines.size && this.#wantsFields(); index++) {
      this.#position = start + lines.startOf(index);
      this.#onField(lines.fieldAt(index));
    }
    // A handler may have called reset().
    if (this.#head === head) this.#position = start + lines.startOf(index);
    return lines.startOf(index);
  }

  /** Returns the length of the lines. */
  #passRaw(lines: FieldLines, head: MessageHead): number {
    const start = this.#position;
    for (let index = 0; index < lines.size; index++) {
      const info = lines.infoAt(index);
      const value = lines.valueAt(index);
      this.#handler.rawField?.(lines.spellingAt(index), value, info);
      head.note(info?.header, value);
      this.#position = start + lines.startOf(index + 1);
    }
    return this.#position - start;
  }

  /** Returns how many lines it has dealt with. That is all, unless one had to be dropped. */
  #passLazily(lines: FieldLines, head: MessageHead): number {
    const start = this.#position;
    for (let index = lines.nextOf(IS_NOTED, 0); index < lines.size; index = lines.nextOf(IS_NOTED, index + 1)) {
      this.#position = start + lines.startOf(index);
      if (head.note(lines.infoAt(index)?.header, lines.valueAt(index))) continue;
      for (let earlier = 0; earlier < index; earlier++) head.addField(lines.fieldAt(earlier));
      return index + 1;
    }
    head.addLines(lines);
    return lines.size;
  }

  #readLine(bytes: Buffer, offset: number): number {
    const line = this.#line;
    const state = this.#state;
    if (state === State.START_LINE && !line.hasPartial) checkFirstByte(bytes[offset] as number);
    const held = this.#heldField;
    if (held !== undefined && !line.hasPartial && !isWhitespace(bytes[offset])) {
      this.#heldField = undefined;
      this.#onField(held);
      return offset;
    }
    const limit = state === State.CHUNK_END ? 2 : this.#room();
    const next = line.read(bytes, offset, limit);
    if (line.state === 'partial') return next;
    if (line.state === 'too-long' || (state === State.CHUNK_END && !line.isEmpty)) throw this.#tooLong();
    if (line.endsInBareLF) this.#tolerateBareLF();

    if (state === State.HEADERS || state === State.TRAILERS) this.#onFieldLine(line);
    else if (state === State.START_LINE) this.#onStartLine(line);
    else if (state === State.CHUNK_SIZE) this.#onChunkSize(parseChunkLine(line, this.#leniency));
    else this.#state = State.CHUNK_SIZE;

    this.#position += line.length;
    if (state === State.CHUNK_SIZE || state === State.CHUNK_END) this.#sectionStart = this.#position;
    return next;
  }

  #onStartLine(line: LineReader): void {
    // Some clients send an empty line after a body (RFC 9112 section 2.2).
    if (line.isEmpty) return;
    if (this.#isForRequests()) {
      const leniency = this.#leniency;
      this.#startRequest(this.#handler.readRequestLine?.(line, leniency) ?? parseRequestLine(line, leniency));
    } else {
      const { version, status, reason } = parseStatusLine(line, this.#leniency);
      this.#status = status;
      this.#head = new MessageHead(version, undefined, this.#leniency);
      this.#head.noteStatus(status, this.requestMethod);
      this.#state = State.HEADERS;
      this.#handler.startResponse?.(version, status, reason);
    }
  }

  #onFieldLine(line: LineReader): void {
    if (line.isEmpty) this.#state = this.#state === State.HEADERS ? State.HEAD_READ : State.MESSAGE_READ;
    else if (isWhitespace(line.bytes[line.start])) this.#onContinuationLine(line);
    else {
      let field = parseFieldLine(line, this.#leniency, this.#keepsCase, this.#isForRequests());
      if (field && this.#handler.rawField) {
        const spelling = line.slice(line.start, line.start + field.name.length);
        field = new HttpField(spelling, field.value, field.lowerCaseName, field.info);
      }
      if (this.#allowsFolding) this.#heldField = field;
      else if (field) this.#onField(field);
    }
  }

  #onContinuationLine(line: LineReader): void {
    const problem = 'a field line starts with white space';
    if (this.#heldField) this.#heldField = unfold(this.#heldField, line, this.#leniency);
    else if (this.#allowsFolding) dropFieldLine(line, `${problem}, and continues no field`, this.#leniency);
    else this.#leniency.tolerate(ComplianceViolation.MULTILINE_FIELD_VALUE, problem);
  }

  #onField(field: HttpField): void {
    if (this.#handler.rawField) {
      this.#handler.rawField(field.name, field.value, field.info);
      if (this.#state === State.HEADERS) this.#head?.note(field.info?.header, field.value);
    } else if (this.#state === State.HEADERS) {
      if (!this.#head?.note(field.info?.header, field.value)) return;
      if (this.#handler.gathersFields) this.#head.addField(field);
      else this.#handler.header?.(field);
    } else if (!fieldFacts(field)?.forbiddenInTrailers) {
      this.#trailers ??= [];
      this.#trailers.push(field);
    }
  }

  #completeHead(): void {
    const head = this.#head as MessageHead;
    const { request } = head;
    const framing = request ? head.requestFraming(request) : head.responseFraming(this.#status, this.requestMethod);
    this.#framing = framing;
    this.#sectionStart = this.#position;
    if (framing === 'none') this.#state = State.MESSAGE_READ;
    else if (framing === 'chunked') this.#state = State.CHUNK_SIZE;
    else {
      this.#state = State.CONTENT;
      this.#contentLeft = head.contentLength ?? Number.POSITIVE_INFINITY;
    }
    this.#handler.headerComplete?.();
  }

  #onChunkSize(size: number): void {
    this.#handler.chunkLine?.(this.#line);
    // RFC 9112 section 7.1.1: limits on content do not see extensions, so these need one of their own.
    this.#chunkPadding = Math.max(0, this.#chunkPadding + this.#line.length - FREE_CHUNK_LINE - 2 * size);
    if (this.#chunkPadding > this.#maxHeaderSize) {
      throw new BadMessageError(`Chunk size lines exceed the content by maxHeaderSize (${this.#maxHeaderSize} bytes)`);
    }
    this.#contentLeft = size;
    this.#state = size === 0 ? State.TRAILERS : State.CONTENT;
  }

  #readContent(bytes: Buffer, offset: number): number {
    const length = Math.min(this.#contentLeft, bytes.length - offset);
    this.#countContent(length);
    this.#handler.content?.(length === bytes.length ? bytes : bytes.subarray(offset, offset + length));
    return offset + length;
  }

  #countContent(length: number): void {
    this.#contentLeft -= length;
    this.#contentRead += length;
    this.#position += length;
    if (this.#contentLeft === 0) this.#state = this.isChunked ? State.CHUNK_END : State.MESSAGE_READ;
  }

  #completeMessage(): void {
    if (this.#trailers) this.#handler.trailers?.(HttpFields.adopt(this.#trailers));
    this.#state = State.COMPLETE;
    this.#handler.messageComplete?.();
  }

  #tolerateBareLF(): void {
    const isChunk = this.#state === State.CHUNK_SIZE || this.#state === State.CHUNK_END;
    const violation = isChunk ? ComplianceViolation.LF_CHUNK_TERMINATION : ComplianceViolation.LF_HEADER_TERMINATION;
    this.#leniency.tolerate(violation, 'a line ends in LF without CR');
  }

  #tooLong(): BadMessageError {
    const limit = `longer than maxHeaderSize (${this.#maxHeaderSize} bytes)`;
    switch (this.#state) {
      case State.CHUNK_END:
        return new BadMessageError('A chunk is longer than its size says');
      case State.CHUNK_SIZE:
        return new BadMessageError(`A chunk size line is ${limit}`);
      case State.START_LINE:
        return new BadMessageError(`The start line is ${limit}`, { status: HttpStatus.URI_TOO_LONG });
      default:
        return new BadMessageError(`The ${this.#state === State.HEADERS ? 'head is' : 'trailers are'} ${limit}`, {
          status: HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE,
        });
    }
  }

  #refuse(thrown: unknown): void {
    this.#refusedIn = this.#state;
    this.#state = State.CLOSED;
    if (!(thrown instanceof BadMessageError)) throw thrown;
    const { message, violation, code } = thrown;
    // Whoever relays a bad response owes its own client a 502.
    const status = this.#isForRequests() ? thrown.status : HttpStatus.BAD_GATEWAY;
    this.#handler.badMessage?.(new BadMessageError(message, { status, violation, code, offset: this.#position }));
  }
}
