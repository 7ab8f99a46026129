import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpVersion } from '../../generated/http-version.js';
import { byteLength, encodeText } from '../base/bytes.js';
import { InvalidStateError } from '../base/errors.js';
import { methodFacts } from '../constants/facts.js';
import type { HttpFields } from '../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../http/meta-data.js';
import {
  checkContentLength,
  checkTrailers,
  isInformational,
  lengthOfOmitted,
  opensTunnel,
  sendsContent,
} from '../http/semantics.js';
import { FieldBlock, lengthLine, requestLine, statusLine } from './head-encoding.js';
import type { Framing } from './message-head.js';

const END_WITH_CHUNKED = `${HttpHeader.TRANSFER_ENCODING}: ${HttpHeaderValue.CHUNKED}\r\n\r\n`;

/** Longer text is handed on by itself, so that it is not copied again with the rest of its batch. */
const MAX_INLINE_TEXT = 16 * 1024;

/** Where a generator puts its bytes, in order. */
export interface GeneratorOutput {
  /** Each character is one byte. */
  writeLatin1(text: string): void;
  writeBytes(bytes: Uint8Array): void;
}

/** `start` until the final head has been written, then `committed` until the last content, then `end`. */
export type GeneratorState = 'start' | 'committed' | 'end';

/**
 * What the caller does next: give a head (`need-info`), give more content (`continue`), close its side of the
 * connection (`shutdown-out`), or `reset()` for another message (`done`).
 */
export type GeneratorResult = 'need-info' | 'continue' | 'shutdown-out' | 'done';

type Content = string | Uint8Array | undefined;

/**
 * Writes HTTP/1.x messages without I/O, and decides their framing and persistence. A call that throws has written
 * nothing.
 *
 * @example
 * const generator = new HttpGenerator(output);
 * generator.generateResponse(MetaData.response({ status: 200 }), 'Hello, ', false);
 * generator.generateResponse(undefined, 'world', true);
 */
export class HttpGenerator {
  /** For responses: the method that is being answered. HEAD and CONNECT change the framing. */
  requestMethod: string | undefined;
  /** Set it before the head to insist or to refuse; read it afterwards. Unset, HTTP/1.1 persists and 1.0 does not. */
  persistent: boolean | undefined;
  readonly #output: GeneratorOutput;
  #state: GeneratorState = 'start';
  #framing: Framing = 'none';
  #declaredLength: number | undefined;
  #contentSent = 0;

  constructor(output: GeneratorOutput) {
    this.#output = output;
  }

  get state(): GeneratorState {
    return this.#state;
  }

  /** @internal Bytes of content in the current message so far. */
  get contentSent(): number {
    return this.#contentSent;
  }

  /** @internal Whether a chunked message has begun and not ended. */
  get isChunked(): boolean {
    return this.#state === 'committed' && this.#framing === 'chunked';
  }

  /**
   * Writes `head`, on the first call, and `content`; text becomes UTF-8. `trailers` go out with the last call, if
   * the message is chunked: giving them to the first call too, even empty, makes it so.
   */
  generateRequest(
    head: RequestMetaData | undefined,
    content: Content,
    last: boolean,
    trailers?: HttpFields,
  ): GeneratorResult {
    const length = content === undefined ? 0 : byteLength(content);
    if (this.#state !== 'start') return this.#generateContent(content, length, last, trailers);
    if (head === undefined) return 'need-info';
    const block = new FieldBlock(head);
    const line = requestLine(head, block.hasHost);
    const isEmpty = last && length === 0 && !block.contentLength && !block.wantsChunks && !trailers;
    // RFC 9110 section 8.6: no Content-Length where there is no content and the method expects none.
    const hasNoContent = isEmpty && block.contentLength === undefined && !methodFacts(head.method)?.expectsContent;
    const framing = hasNoContent ? 'none' : chooseFraming(head.version, block, last, trailers);
    if (framing === 'until-close')
      throw new InvalidStateError(`${head.version} request content needs a Content-Length`);
    return this.#commit(line + block.lines, head.version, block, framing, content, length, last, trailers);
  }

  /** As `generateRequest`. `head.version` is the request's. After an interim head the state is still `start`. */
  generateResponse(
    head: ResponseMetaData | undefined,
    content: Content,
    last: boolean,
    trailers?: HttpFields,
  ): GeneratorResult {
    const length = content === undefined ? 0 : byteLength(content);
    if (this.#state !== 'start') return this.#generateContent(content, length, last, trailers);
    if (head === undefined) return 'need-info';
    const { status, version } = head;
    const line = statusLine(head);
    const block = new FieldBlock(head, line);
    const isTunnel = opensTunnel(this.requestMethod, status);
    if (isInformational(status) || (isTunnel && this.persistent !== false)) return this.#generateBare(head, block);
    if (sendsContent(this.requestMethod, status)) {
      // RFC 9110 section 9.3.6: a 2xx to CONNECT has no framing, even where no tunnel follows.
      const framing = isTunnel ? 'until-close' : chooseFraming(version, block, last, trailers);
      return this.#commit(block.lines, version, block, framing, content, length, last, trailers);
    }
    const wouldBe = lengthOfOmitted(status, block.contentLength, last && content !== undefined ? length : undefined);
    const lines = wouldBe === undefined ? block.lines : line + lengthLine(wouldBe) + block.lines.slice(line.length);
    return this.#commit(lines, version, block, 'none', content, length, last, undefined);
  }

  reset(): void {
    this.#state = 'start';
    this.#contentSent = 0;
    this.persistent = this.requestMethod = undefined;
  }

  /** An interim head, or one that opens a tunnel: neither has framing or a say in persistence. */
  #generateBare({ status, version }: ResponseMetaData, block: FieldBlock): GeneratorResult {
    const isFinal = opensTunnel(this.requestMethod, status);
    // RFC 9110 section 15.2: an HTTP/1.0 client gets no interim response.
    if (isFinal || version === HttpVersion.HTTP_1_1) {
      this.#output.writeLatin1(`${block.lines}${block.connectionLine(undefined)}\r\n`);
    }
    if (isFinal) this.#state = 'end';
    return isFinal ? 'done' : 'need-info';
  }

  #commit(
    lines: string,
    version: HttpVersion,
    block: FieldBlock,
    framing: Framing,
    content: Content,
    length: number,
    last: boolean,
    trailers: HttpFields | undefined,
  ): GeneratorResult {
    const isModern = version === HttpVersion.HTTP_1_1;
    const wanted = this.persistent ?? (isModern || block.saysKeepAlive);
    const persistent = wanted && !block.saysClose && framing !== 'until-close' && version !== HttpVersion.HTTP_0_9;
    const keepAlive = isModern && !block.saysKeepAlive ? undefined : HttpHeaderValue.KEEP_ALIVE;
    let text = lines + block.connectionLine(persistent ? keepAlive : HttpHeaderValue.CLOSE);
    if (framing === 'sized') text += lengthLine(block.contentLength ?? length, '\r\n\r\n');
    else text += framing === 'chunked' ? END_WITH_CHUNKED : '\r\n';
    this.#framing = framing;
    this.#declaredLength = framing === 'none' ? undefined : block.contentLength;
    this.#check(length, last, trailers);
    this.persistent = persistent;
    return this.#write(version === HttpVersion.HTTP_0_9 ? '' : text, content, length, last, trailers);
  }

  #generateContent(content: Content, length: number, last: boolean, trailers?: HttpFields): GeneratorResult {
    if (this.#state === 'end') throw new InvalidStateError('The message has ended. Call reset() before the next one.');
    this.#check(length, last, trailers);
    return this.#write('', content, length, last, trailers);
  }

  #check(length: number, last: boolean, trailers: HttpFields | undefined): void {
    checkContentLength(this.#declaredLength, this.#contentSent + length, last);
    if (last && trailers) checkTrailers(trailers);
  }

  #write(head: string, content: Content, length: number, last: boolean, trailers?: HttpFields): GeneratorResult {
    const isChunked = this.#framing === 'chunked';
    let text = head;
    if (content !== undefined && length > 0 && this.#framing !== 'none') {
      if (isChunked) text += `${length.toString(16)}\r\n`;
      // As many bytes as characters means ASCII, which is its own Latin-1.
      const isAscii = typeof content === 'string' && length === content.length;
      if (isAscii && length <= MAX_INLINE_TEXT) {
        text += content;
      } else {
        if (text !== '') this.#output.writeLatin1(text);
        if (isAscii) this.#output.writeLatin1(content);
        else this.#output.writeBytes(typeof content === 'string' ? encodeText(content, length) : content);
        text = '';
      }
      if (isChunked) text += '\r\n';
    }
    if (last && isChunked) text += `0\r\n${trailers?.list.map(({ line }) => line).join('') ?? ''}\r\n`;
    if (text !== '') this.#output.writeLatin1(text);
    this.#contentSent += length;
    this.#state = last ? 'end' : 'committed';
    if (!last) return 'continue';
    return this.persistent ? 'done' : 'shutdown-out';
  }
}

function chooseFraming(version: HttpVersion, block: FieldBlock, last: boolean, trailers?: HttpFields): Framing {
  const canChunk = version === HttpVersion.HTTP_1_1;
  if (canChunk && (block.wantsChunks || trailers)) return 'chunked';
  if (last || block.contentLength !== undefined) return 'sized';
  return canChunk ? 'chunked' : 'until-close';
}
