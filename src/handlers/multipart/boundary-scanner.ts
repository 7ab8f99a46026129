import { Buffer } from 'node:buffer';
import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { asBuffer, EMPTY_BYTES } from '../../base/bytes.js';
import { quote } from '../../base/errors.js';
import { tolerate, type ViolationChecker } from '../../http/content/violations.js';
import { isWhitespace } from '../../http/syntax.js';
import { INVALID_MULTIPART, malformed, tooLarge } from './errors.js';

const CR = 0x0d;
const LF = 0x0a;
const HYPHEN = 0x2d;
const CRLF = Buffer.from('\r\n');
const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const HYPHENS_IN_UTF_16 = Buffer.from('--', 'utf16le');

/** Each part gives a `head`, any number of `content` tokens, and an `end`. Lines have one character for each byte. */
export type Token =
  | { readonly type: 'head'; readonly lines: readonly string[] }
  | { readonly type: 'content'; readonly bytes: Buffer }
  | { readonly type: 'end' };

/**
 *     start -> preamble -> after-boundary -> epilogue
 *                           ^           |
 *                           |           v
 *                        content     padding
 *                           ^           |
 *                           |           v
 *                    content-start <- head
 */
type State = 'start' | 'preamble' | 'after-boundary' | 'padding' | 'head' | 'content-start' | 'content' | 'epilogue';

/** Heads are read from a copy as text, of this length, which saves short parts several calls into Node each. */
const WINDOW_LENGTH = 4096;

const END: Token = { type: 'end' };

/** A step gives a token, or has moved on without one, or cannot go on until there is more input. */
type Step = Token | 'continue' | 'needs-input';

/**
 * Splits multipart content at its boundaries (RFC 2046 section 5.1.1). It takes linear time, keeps no more than one
 * head and one boundary between chunks, and gives the same parts wherever the chunks are cut.
 */
export class BoundaryScanner {
  /** `--` and the boundary. */
  readonly #dashBoundary: Buffer;
  /** The same after LF, and after CRLF. */
  readonly #lfDelimiter: Buffer;
  readonly #crlfDelimiter: Buffer;
  readonly #crlfDelimiterText: string;
  readonly #maxHeadSize: number;
  readonly #checker: ViolationChecker;
  #state: State = 'start';
  #input = EMPTY_BYTES;
  /** Where in `#input` scanning goes on. */
  #offset = 0;
  /** A stretch of `#input`, with one character for each byte. */
  #window = '';
  #windowStart = 0;
  #partCount = 0;
  #seemsUtf16 = false;
  #lines: string[] = [];
  #partialLine = '';
  #headSize = 0;
  /** How many of the current part's boundary line and empty line ended in a bare LF. */
  #bareLineFeeds = 0;

  constructor(boundary: string, maxHeadSize: number, checker: ViolationChecker) {
    this.#crlfDelimiterText = `\r\n--${boundary}`;
    this.#crlfDelimiter = Buffer.from(this.#crlfDelimiterText, 'latin1');
    this.#lfDelimiter = this.#crlfDelimiter.subarray(1);
    this.#dashBoundary = this.#crlfDelimiter.subarray(2);
    this.#maxHeadSize = maxHeadSize;
    this.#checker = checker;
  }

  /** Call it when `next()` has no token. Content tokens may share the memory of `bytes`. */
  push(bytes: Uint8Array): void {
    const hasRest = this.#offset < this.#input.length;
    this.#input = hasRest ? Buffer.concat([this.#input.subarray(this.#offset), bytes]) : asBuffer(bytes);
    this.#offset = this.#windowStart = 0;
    this.#window = '';
  }

  /** The next token, or `undefined` if that needs more input. Throws if the content is malformed. */
  next(): Token | undefined {
    while (this.#offset < this.#input.length) {
      const step = this.#step(this.#input, this.#offset);
      if (step === 'needs-input') break;
      if (step !== 'continue') return step;
    }
    return undefined;
  }

  /** Call it after the last token. Throws unless the closing boundary has come. */
  end(): void {
    if (this.#state === 'epilogue') return;
    const hasBegun = this.#state !== 'start' && this.#state !== 'preamble';
    if (!hasBegun && this.#seemsUtf16) throw malformed('The boundaries are in UTF-16. Send the form as UTF-8.');
    throw malformed(`The content ends without the boundary ${quote(`${this.#dashBoundary}${hasBegun ? '--' : ''}`)}`);
  }

  #step(input: Buffer, start: number): Step {
    switch (this.#state) {
      case 'start':
        return this.#readStart(input);
      case 'preamble':
        return this.#skipPreamble(input, start);
      case 'after-boundary':
        return this.#readAfterBoundary(input, start);
      case 'padding':
        return this.#readPadding(input, start);
      case 'head':
        return this.#readHeadLine(input, start);
      case 'content-start':
        return this.#readContentStart(input, start);
      case 'content':
        return this.#readContent(input, start);
      case 'epilogue':
        return this.#moveTo(input.length);
    }
  }

  #moveTo(offset: number, state: State = this.#state): 'continue' {
    this.#offset = offset;
    this.#state = state;
    return 'continue';
  }

  #readStart(input: Buffer): Step {
    if (holdsAt(input, 0, this.#dashBoundary)) return this.#moveTo(this.#dashBoundary.length, 'after-boundary');
    if (input.length < BYTE_ORDER_MARK.length) return 'needs-input';
    // Content from a file may begin with a byte-order mark, which would hide the first boundary.
    const content = input.subarray(holdsAt(input, 0, BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length : 0);
    // With a line break before it, a boundary at the very start is found like any other.
    this.#input = Buffer.concat([CRLF, content]);
    return this.#moveTo(0, 'preamble');
  }

  /** The two bytes at `start` have been searched already, and only show what comes before a boundary. */
  #skipPreamble(input: Buffer, start: number): Step {
    const at = input.indexOf(this.#dashBoundary, start + CRLF.length);
    if (at < 0) {
      this.#seemsUtf16 ||= input.includes(HYPHENS_IN_UTF_16, start);
      this.#moveTo(Math.max(start, input.length - (CRLF.length + this.#dashBoundary.length - 1)));
      return 'needs-input';
    }
    if (input[at - 1] !== LF) {
      // Most likely this was meant to open the first part, which would be lost as a preamble.
      const details = 'The first boundary does not begin a line';
      tolerate(this.#checker, ComplianceViolation.MULTIPART_BOUNDARY_IN_PREAMBLE, details, INVALID_MULTIPART);
      return this.#moveTo(at + 1 - CRLF.length);
    }
    if (input[at - 2] !== CR) this.#checkBareLineFeed();
    return this.#moveTo(at + this.#dashBoundary.length, 'after-boundary');
  }

  #readAfterBoundary(input: Buffer, start: number): Step {
    if (input[start] !== HYPHEN) return this.#moveTo(start, 'padding');
    if (start + 1 === input.length) return 'needs-input';
    if (input[start + 1] !== HYPHEN) throw this.#textAfterBoundary();
    this.#moveTo(start + 2, 'epilogue');
    return this.#partCount > 0 ? END : 'continue';
  }

  /** The previous part ends only here, once its boundary has proved to be one. */
  #readPadding(input: Buffer, start: number): Step {
    let at = start;
    while (isWhitespace(input[at])) at++;
    const lineFeedAt = input[at] === CR ? at + 1 : at;
    if (lineFeedAt === input.length) {
      this.#moveTo(at);
      return 'needs-input';
    }
    if (input[lineFeedAt] !== LF) throw this.#textAfterBoundary();
    this.#bareLineFeeds = lineFeedAt === at ? 1 : 0;
    if (lineFeedAt === at) this.#checkBareLineFeed();
    this.#headSize = 0;
    this.#moveTo(lineFeedAt + 1, 'head');
    return this.#partCount++ > 0 ? END : 'continue';
  }

  #readHeadLine(input: Buffer, start: number): Step {
    if (start + CRLF.length > this.#windowStart + this.#window.length) {
      this.#window = input.toString('latin1', start, start + WINDOW_LENGTH);
      this.#windowStart = start;
    }
    const lineFeedAt = this.#findInWindow('\n', start);
    const end = lineFeedAt < 0 ? this.#windowStart + this.#window.length : lineFeedAt;
    // A CR at the end of the window is scanned again with what follows it.
    const textEnd = end > start && input[end - 1] === CR ? end - 1 : end;
    this.#moveTo(lineFeedAt < 0 ? textEnd : lineFeedAt + 1);
    this.#headSize += this.#offset - start;
    if (this.#headSize > this.#maxHeadSize + CRLF.length) {
      throw tooLarge('The head of a part', 'maxHeaderSize', this.#maxHeadSize);
    }
    const line = this.#partialLine + this.#window.slice(start - this.#windowStart, textEnd - this.#windowStart);
    this.#partialLine = lineFeedAt < 0 ? line : '';
    if (lineFeedAt < 0) return end === input.length ? 'needs-input' : 'continue';
    const isBare = textEnd === lineFeedAt;
    if (isBare) this.#checkBareLineFeed();
    if (line === '') {
      const lines = this.#lines;
      this.#lines = [];
      if (isBare) this.#bareLineFeeds++;
      this.#state = 'content-start';
      return { type: 'head', lines };
    }
    if (line.startsWith('--') && line.startsWith(this.#dashBoundary.toString('latin1'))) {
      throw malformed(`Part ${this.#partCount} has no empty line after its head`);
    }
    this.#lines.push(line);
    return 'continue';
  }

  /** In a part without content, the empty line after the head may also be the line break before the boundary. */
  #readContentStart(input: Buffer, start: number): Step {
    const end = start + matchLength(input, start, this.#dashBoundary);
    if (end === start + this.#dashBoundary.length) return this.#moveTo(end, 'after-boundary');
    return end === input.length ? 'needs-input' : this.#moveTo(start, 'content');
  }

  #readContent(input: Buffer, start: number): Step {
    // In a part that began with CRLF, a bare LF and the boundary are content, as they are for other parsers.
    const delimiter = this.#bareLineFeeds === 0 ? this.#crlfDelimiter : this.#lfDelimiter;
    const near = this.#bareLineFeeds === 0 ? this.#findInWindow(this.#crlfDelimiterText, start) : -1;
    const at = near < 0 ? input.indexOf(delimiter, start) : near;
    const delimiterAt = at < 0 ? startOfPartial(delimiter, input, start) : at;
    // In a part that began with one line ending of each kind, either may come before the boundary.
    const dropsCr = this.#bareLineFeeds === 1 && delimiterAt > start && input[delimiterAt - 1] === CR;
    const end = dropsCr ? delimiterAt - 1 : delimiterAt;
    if (at >= 0) this.#moveTo(at + delimiter.length, 'after-boundary');
    else this.#moveTo(end);
    if (end > start) return { type: 'content', bytes: input.subarray(start, end) };
    return at < 0 ? 'needs-input' : 'continue';
  }

  /** An index in the input, as `start` is, or -1. */
  #findInWindow(text: string, start: number): number {
    const at = this.#window.indexOf(text, start - this.#windowStart);
    return at < 0 ? at : this.#windowStart + at;
  }

  #checkBareLineFeed(): void {
    const details = 'Every line around a boundary and in the head of a part must end in CRLF';
    tolerate(this.#checker, ComplianceViolation.MULTIPART_LF_TERMINATION, details, INVALID_MULTIPART);
  }

  /** Some parsers take such a line for a boundary and others for content, so no mode allows it. */
  #textAfterBoundary(): Error {
    return malformed(`A line has text after the boundary ${quote(`${this.#dashBoundary}`)}`);
  }
}

/** Where a delimiter that the next chunk may complete begins, or else the length of `input`. */
function startOfPartial(delimiter: Buffer, input: Buffer, start: number): number {
  const earliest = Math.max(start, input.length - delimiter.length + 1);
  // The first byte of a delimiter does not occur again in it, so only its last occurrence can begin one.
  for (let at = input.length - 1; at >= earliest; at--) {
    if (input[at] === delimiter[0]) return at + matchLength(input, at, delimiter) === input.length ? at : input.length;
  }
  return input.length;
}

/** How many of the first bytes of `wanted` stand in `input` at `start`. */
function matchLength(input: Buffer, start: number, wanted: Buffer): number {
  const most = Math.min(wanted.length, input.length - start);
  let length = 0;
  while (length < most && input[start + length] === wanted[length]) length++;
  return length;
}

function holdsAt(input: Buffer, start: number, wanted: Buffer): boolean {
  return matchLength(input, start, wanted) === wanted.length;
}
