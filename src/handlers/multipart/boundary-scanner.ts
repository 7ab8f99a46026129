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
  readonly #maxHeadSize: number;
  readonly #checker: ViolationChecker;
  #state: State = 'start';
  /** What has not been scanned yet. */
  #input = EMPTY_BYTES;
  #partCount = 0;
  #seemsUtf16 = false;
  #lines: string[] = [];
  #partialLine = '';
  #headSize = 0;
  /** How many of the current part's boundary line and empty line ended in a bare LF. */
  #bareLineFeeds = 0;

  constructor(boundary: string, maxHeadSize: number, checker: ViolationChecker) {
    this.#crlfDelimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
    this.#lfDelimiter = this.#crlfDelimiter.subarray(1);
    this.#dashBoundary = this.#crlfDelimiter.subarray(2);
    this.#maxHeadSize = maxHeadSize;
    this.#checker = checker;
  }

  /** Call it when `next()` has no token. Content tokens may share the memory of `bytes`. */
  push(bytes: Uint8Array): void {
    this.#input = this.#input.length === 0 ? asBuffer(bytes) : Buffer.concat([this.#input, bytes]);
  }

  /** The next token, or `undefined` if that needs more input. Throws if the content is malformed. */
  next(): Token | undefined {
    while (this.#input.length > 0) {
      const step = this.#step(this.#input);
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

  #step(input: Buffer): Step {
    switch (this.#state) {
      case 'start':
        return this.#skipByteOrderMark(input);
      case 'preamble':
        return this.#skipPreamble(input);
      case 'after-boundary':
        return this.#readAfterBoundary(input);
      case 'padding':
        return this.#readPadding(input);
      case 'head':
        return this.#readHeadLine(input);
      case 'content-start':
        return this.#readContentStart(input);
      case 'content':
        return this.#readContent(input);
      case 'epilogue':
        return this.#advance(input.length);
    }
  }

  #advance(length: number, state: State = this.#state): 'continue' {
    this.#input = this.#input.subarray(length);
    this.#state = state;
    return 'continue';
  }

  /** Content from a file may begin with one, which would hide the first boundary. */
  #skipByteOrderMark(input: Buffer): Step {
    if (input.length < BYTE_ORDER_MARK.length) return 'needs-input';
    // With a line break before it, a boundary at the very start is found like any other.
    this.#input = Buffer.concat([
      CRLF,
      input.subarray(startsWith(input, BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length : 0),
    ]);
    return this.#advance(0, 'preamble');
  }

  /** The first two bytes of `input` have been searched already, and only show what comes before a boundary. */
  #skipPreamble(input: Buffer): Step {
    const at = input.indexOf(this.#dashBoundary, CRLF.length);
    if (at < 0) {
      this.#seemsUtf16 ||= input.includes(HYPHENS_IN_UTF_16);
      this.#advance(Math.max(0, input.length - (CRLF.length + this.#dashBoundary.length - 1)));
      return 'needs-input';
    }
    if (input[at - 1] !== LF) {
      // Most likely this was meant to open the first part, which would be lost as a preamble.
      const details = 'The first boundary does not begin a line';
      tolerate(this.#checker, ComplianceViolation.MULTIPART_BOUNDARY_IN_PREAMBLE, details, INVALID_MULTIPART);
      return this.#advance(at + 1 - CRLF.length);
    }
    if (input[at - 2] !== CR) this.#checkBareLineFeed();
    return this.#advance(at + this.#dashBoundary.length, 'after-boundary');
  }

  #readAfterBoundary(input: Buffer): Step {
    if (input[0] !== HYPHEN) return this.#advance(0, 'padding');
    if (input.length < 2) return 'needs-input';
    if (input[1] !== HYPHEN) throw this.#textAfterBoundary();
    this.#advance(2, 'epilogue');
    return this.#partCount > 0 ? { type: 'end' } : 'continue';
  }

  /** The previous part ends only here, once its boundary has proved to be one. */
  #readPadding(input: Buffer): Step {
    let at = 0;
    while (isWhitespace(input[at])) at++;
    const lineFeedAt = input[at] === CR ? at + 1 : at;
    if (lineFeedAt === input.length) {
      this.#advance(at);
      return 'needs-input';
    }
    if (input[lineFeedAt] !== LF) throw this.#textAfterBoundary();
    this.#bareLineFeeds = lineFeedAt === at ? 1 : 0;
    if (lineFeedAt === at) this.#checkBareLineFeed();
    this.#headSize = 0;
    this.#advance(lineFeedAt + 1, 'head');
    return this.#partCount++ > 0 ? { type: 'end' } : 'continue';
  }

  #readHeadLine(input: Buffer): Step {
    const lineFeedAt = input.indexOf(LF);
    const length = lineFeedAt < 0 ? input.length : lineFeedAt + 1;
    this.#headSize += length;
    if (this.#headSize > this.#maxHeadSize + CRLF.length) {
      throw tooLarge('The head of a part', 'maxHeaderSize', this.#maxHeadSize);
    }
    this.#partialLine += input.toString('latin1', 0, length);
    this.#advance(length);
    if (lineFeedAt < 0) return 'needs-input';
    const isBare = !this.#partialLine.endsWith('\r\n');
    const line = this.#partialLine.slice(0, isBare ? -1 : -2);
    this.#partialLine = '';
    if (isBare) this.#checkBareLineFeed();
    if (line === '') {
      if (isBare) this.#bareLineFeeds++;
      this.#state = 'content-start';
      return { type: 'head', lines: this.#lines.splice(0) };
    }
    if (line.startsWith('--') && line.startsWith(this.#dashBoundary.toString('latin1'))) {
      throw malformed(`Part ${this.#partCount} has no empty line after its head`);
    }
    this.#lines.push(line);
    return 'continue';
  }

  /** In a part without content, the empty line after the head may also be the line break before the boundary. */
  #readContentStart(input: Buffer): Step {
    if (startsWith(input, this.#dashBoundary)) return this.#advance(this.#dashBoundary.length, 'after-boundary');
    return startsWith(this.#dashBoundary, input) ? 'needs-input' : this.#advance(0, 'content');
  }

  #readContent(input: Buffer): Step {
    // In a part that began with CRLF, a bare LF and the boundary are content, as they are for other parsers.
    const delimiter = this.#bareLineFeeds === 0 ? this.#crlfDelimiter : this.#lfDelimiter;
    const at = input.indexOf(delimiter);
    const delimiterAt = at < 0 ? startOfPartial(delimiter, input) : at;
    // In a part that began with one line ending of each kind, either may come before the boundary.
    const length = this.#bareLineFeeds === 1 && input[delimiterAt - 1] === CR ? delimiterAt - 1 : delimiterAt;
    if (at >= 0) this.#advance(at + delimiter.length, 'after-boundary');
    else this.#advance(length);
    if (length > 0) return { type: 'content', bytes: input.subarray(0, length) };
    return at < 0 ? 'needs-input' : 'continue';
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
function startOfPartial(delimiter: Buffer, input: Buffer): number {
  const earliest = Math.max(0, input.length - delimiter.length + 1);
  // The first byte of a delimiter does not occur again in it, so only its last occurrence can begin one.
  for (let at = input.length - 1; at >= earliest; at--) {
    if (input[at] === delimiter[0]) return startsWith(delimiter, input.subarray(at)) ? at : input.length;
  }
  return input.length;
}

function startsWith(bytes: Buffer, prefix: Buffer): boolean {
  return bytes.length >= prefix.length && prefix.compare(bytes, 0, prefix.length) === 0;
}
