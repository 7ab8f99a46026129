import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import type { HeaderInfo } from '../../../generated/header-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpVersion } from '../../../generated/http-version.js';
import { BadMessageError } from '../../http/errors.js';
import { HttpParser, type LineKind } from '../../http1/http-parser.js';
import type { Leniency } from '../../http1/leniency.js';
import { LF, type LineReader } from '../../http1/line-reader.js';
import type { MessageHead } from '../../http1/message-head.js';
import type { RequestHandler } from '../../http1/parser-handler.js';
import { parseRequestLine, type RequestLine } from '../../http1/request-line.js';
import type { NodeServer, Strictness } from '../options.js';
import { type NodeVersion, type RequestHead, versionOf } from '../request-head.js';
import { runHeadChecks } from './head-checks.js';
import { extensionsOverflow, HeadLimits, headerOverflow } from './head-limits.js';
import {
  type FramingField,
  fallbackFault,
  framingFault,
  KNOWN_METHODS,
  lineFault,
  methodFault,
  PREFACE,
  PREFACE_LINE,
} from './line-faults.js';
import { type ClientError, type Fault, HEAD_CHECK_CODE, parseError } from './parse-error.js';

/** A longer line is judged once it is whole, or the work for one that comes byte by byte would be quadratic. */
const MAX_EXAMINED_LENGTH = 1024;
const NON_ASCII = /[\x80-\xff]/;
const REQUEST_LINE = /^(\S+) +(\S+)(?: +HTTP\/(\d)\.(\d))?$/;

/** Takes the content of each request. Its methods run inside the parser, and must not throw. */
export interface RequestListener {
  onContent(bytes: Uint8Array): void;
  onComplete(rawTrailers: string[] | undefined): void;
}

/** A line that both grammars read alike. */
const USUAL_LINE = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) \/[!"$-~]* HTTP\/1\.1$/;

/** Reads requests with Pierhead's parser, under the rules, limits and error codes of Node's. */
export class RequestReader implements RequestHandler {
  readonly parser: HttpParser;
  /** `read` stops at the end of a head. Whoever takes it clears this. */
  head: RequestHead | undefined;
  /** Why no more can be read. Its index is in the packet. */
  fault: Fault | undefined;
  readonly #listener: RequestListener;
  readonly #strictness: Strictness;
  readonly #limits: HeadLimits;
  #cause: Error | undefined;
  /** Where the message starts in the packet. Negative if it began in an earlier one. */
  #origin = 0;
  /** What earlier packets have brought of the current line. */
  #partialLine = '';
  #version: NodeVersion | undefined;
  #rawFields: string[] | undefined;
  #keys: string[] = [];
  #framingField: FramingField | undefined;
  /** Kept until the parser has judged the same field, so that `onViolation` hears of it. */
  #framingFault: Fault | undefined;

  constructor(listener: RequestListener, server: NodeServer, strictness: Strictness) {
    const { compliance, onViolation } = strictness;
    this.#listener = listener;
    this.#strictness = strictness;
    this.#limits = new HeadLimits(server);
    this.parser = new HttpParser(this, { compliance, onViolation, maxHeaderSize: this.#limits.maxWireSize });
  }

  get hasStableInput(): boolean {
    return true;
  }

  /** How far the parser has come in the packet. */
  get offset(): number {
    return this.#origin + this.parser.position;
  }

  /** Reads to the end of a head, of a request or of `packet`, and returns the offset reached. */
  read(packet: Buffer, from: number): number {
    const { parser } = this;
    this.#origin = from - parser.position - this.#partialLine.length;
    const next = parser.parseNext(packet, from);
    if (parser.isClosed) this.fault ??= this.#diagnose(packet);
    else if (next === packet.length && parser.lineKind) this.#examinePartialLine(packet);
    else this.#partialLine = '';
    return next;
  }

  reset(): void {
    this.parser.reset();
    this.#limits.reset();
    if (this.#keys.length > 0) this.#keys = [];
    this.#version = this.#rawFields = this.#framingField = this.#framingFault = undefined;
  }

  /** `fault` as a `clientError` listener gets it. */
  errorFor(packet: Buffer): ClientError {
    const fault = this.fault as Fault;
    return parseError({ ...fault, index: Math.min(Math.max(fault.index, 0), packet.length) }, packet, this.#cause);
  }

  readRequestLine(line: LineReader, leniency: Leniency): RequestLine {
    const text = line.toString();
    if (USUAL_LINE.test(text)) return parseRequestLine(line, leniency);
    if (`${text}\r\n` === PREFACE_LINE) this.#refuse(PREFACE);
    if (this.#strictness.level === 'own') return parseRequestLine(line, leniency);
    this.#refuse(lineFault('start', `${text}\r\n`, this.#strictness.level !== 'insecure'));
    const [, method = '', target = '', major = '0', minor = '9'] = REQUEST_LINE.exec(text) ?? [];
    if (major === '0') leniency.tolerate(ComplianceViolation.HTTP_0_9, 'the request line has no version, or 0.9');
    this.#version = { text: `${major}.${minor}`, major: Number(major), minor: Number(minor) };
    // As for Node, only the versions with no 0 in them keep a connection alive by default.
    return { method, target, version: major === '0' || minor === '0' ? HttpVersion.HTTP_1_0 : HttpVersion.HTTP_1_1 };
  }

  startRequest(method: string, target: string): void {
    if (!KNOWN_METHODS.has(method)) this.#refuse(methodFault(`${method} `));
    if (this.#strictness.level !== 'own' && NON_ASCII.test(target)) {
      this.#refuse(lineFault('start', `${method} ${target}`, false));
    }
    this.#refuse(this.#limits.addTarget(method, target));
  }

  rawField(name: string, value: string, info: HeaderInfo | undefined): void {
    this.#refuse(this.#limits.addField(name, value));
    this.#rawFields ??= [];
    this.#rawFields.push(name, value);
    this.#keys.push(info?.lowerCaseName ?? name.toLowerCase());
    const header = info?.header;
    if (header === HttpHeader.PROXY_CONNECTION) this.parser.head?.note(HttpHeader.CONNECTION, value);
    else if (header === HttpHeader.CONTENT_LENGTH || header === HttpHeader.TRANSFER_ENCODING) {
      this.#framingFault ??= this.#inMessage(framingFault(header, value, this.#framingField));
      this.#framingField = { header, value };
    }
  }

  headerComplete(): void {
    const parsed = this.parser.head as MessageHead;
    const { method, target } = parsed.request as RequestLine;
    const version = this.#version ?? versionOf(parsed.version);
    const head = { method, url: target, version, rawHeaders: this.#rawFields ?? [], keys: this.#keys };
    this.#keys = [];
    this.#rawFields = undefined;
    this.#limits.reset();
    this.#checkFraming();
    const refusal = runHeadChecks(this.parser, head, this.#strictness);
    if (refusal) {
      this.fault = { code: HEAD_CHECK_CODE, reason: refusal.message, index: this.offset };
      throw refusal;
    }
    this.head = head;
    this.parser.pause();
  }

  chunkLine(line: LineReader): void {
    const text = line.toString();
    if (!text.includes(';')) return;
    this.#refuse(this.#limits.checkLine('chunk-size', `${text}\r\n`));
    this.#refuse(lineFault('chunk-size', `${text}\r\n`, this.#isStrict()));
  }

  content(bytes: Uint8Array): void {
    this.#listener.onContent(bytes);
  }

  messageComplete(): void {
    this.#checkFraming();
    this.#listener.onComplete(this.#rawFields);
  }

  badMessage(error: BadMessageError): void {
    if (error.message !== this.fault?.code) this.#cause = error;
  }

  #isStrict(): boolean {
    return this.#strictness.level === 'strict' || this.#strictness.level === 'relaxed';
  }

  #checkFraming(): void {
    const fault = this.#framingFault;
    if (fault && this.#isStrict()) this.#refuse({ ...fault, index: fault.index - this.parser.position });
  }

  /** Stops the parser for a fault of its current line, if there is one. */
  #refuse(fault: Fault | undefined): void {
    if (fault === undefined) return;
    this.fault = { ...fault, index: this.offset + fault.index };
    throw new BadMessageError(fault.code);
  }

  #inMessage(fault: Fault | undefined): Fault | undefined {
    return fault && { ...fault, index: this.parser.position + fault.index };
  }

  /** The current line, as far as `packet` has it. */
  #lineIn(packet: Buffer): string {
    const start = Math.max(this.offset, 0);
    const text = packet.toString('latin1', start, packet.indexOf(LF, start) + 1 || packet.length);
    return this.offset < 0 ? this.#partialLine + text : text;
  }

  /** Node does not wait for the end of a line that cannot become valid. */
  #examinePartialLine(packet: Buffer): void {
    const kind = this.parser.lineKind as LineKind;
    const line = this.#lineIn(packet);
    const { level } = this.#strictness;
    this.#partialLine = line;
    let fault = kind === 'chunk-end' ? undefined : this.#limits.checkLine(kind, line);
    if (level !== 'own' && line.length <= MAX_EXAMINED_LENGTH) {
      fault ??= lineFault(kind, line, kind === 'field' ? level === 'strict' : level !== 'insecure');
    }
    if (fault) this.fault = { ...fault, index: this.offset + fault.index };
  }

  /** Names what the parser has refused. */
  #diagnose(packet: Buffer): Fault {
    const { lineKind } = this.parser;
    const { message } = this.#cause as BadMessageError;
    const framing = this.#framingFault;
    const line = this.#lineIn(packet);
    let fault = lineKind === 'chunk-size' ? this.#limits.checkLine(lineKind, line) : undefined;
    fault ??= lineKind && lineFault(lineKind, line, true);
    if (framing && framing.code !== fault?.code) return { ...framing, index: this.#origin + framing.index };
    if (lineKind === undefined && this.#framingField?.header === HttpHeader.TRANSFER_ENCODING) {
      fault = { code: 'HPE_INVALID_TRANSFER_ENCODING', reason: 'Request has invalid `Transfer-Encoding`', index: 0 };
    } else if (message.endsWith(`(${this.#limits.maxWireSize} bytes)`)) {
      fault ??= (lineKind === 'chunk-size' ? extensionsOverflow : headerOverflow)(line.length);
    }
    fault ??= fallbackFault(lineKind, message);
    return { ...fault, index: this.offset + fault.index };
  }
}
