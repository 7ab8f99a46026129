import { isUtf8 } from 'node:buffer';
import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { quote } from '../../base/errors.js';
import {
  charsetOfByteOrderMark,
  checkCharset,
  decodeText,
  findCharset,
  UTF_8,
  wasValidUtf8,
} from '../../http/content/charset.js';
import { tolerate, type ViolationChecker } from '../../http/content/violations.js';
import { INVALID_MULTIPART } from './errors.js';

/** What the labels ISO-8859-1 and US-ASCII stand for too (WHATWG Encoding section 4.2). */
const LATIN_1 = 'windows-1252';

/** A piece of text in a form. */
export interface EncodedText {
  readonly bytes: Uint8Array;
  /** The label of its own charset, if it names one. */
  readonly label?: string | undefined;
  /** For a message: the name of the part, or a name itself as it was sent. */
  readonly name: string;
  readonly kind: 'name' | 'filename' | 'value' | 'file';
}

/** Decodes the text of a form, with a default charset for the pieces that name none (RFC 7578 section 4.6). */
export class FormCharset {
  readonly #checker: ViolationChecker;
  readonly #charset: string;
  readonly #prefersUtf8: boolean;

  constructor(checker: ViolationChecker, charset: string = UTF_8, prefersUtf8 = false) {
    this.#checker = checker;
    this.#charset = findCharset(charset) ?? UTF_8;
    this.#prefersUtf8 = prefersUtf8;
  }

  /** With another default, if `label` names a charset. */
  with(label: string | undefined): FormCharset {
    const charset = checkCharset(label, this.#checker);
    return charset === undefined ? this : new FormCharset(this.#checker, charset);
  }

  /**
   * As `with`, for the charset on the request's Content-Type. Some libraries write ISO-8859-1 or UTF-16 there whatever
   * they send. Latin-1 text is hardly ever valid UTF-8 by chance, so text that is valid UTF-8 is read as that.
   */
  withRequestCharset(label: string | undefined): FormCharset {
    const charset = checkCharset(label, this.#checker);
    if (charset === undefined || charset.startsWith('utf-16')) return this;
    return new FormCharset(this.#checker, charset, charset === LATIN_1);
  }

  /** Whether a name in printable ASCII stands for itself. Only some older charsets of East Asia differ there. */
  get keepsAscii(): boolean {
    return this.#charset === UTF_8 || this.#charset === LATIN_1;
  }

  decode({ bytes, label, name, kind }: EncodedText): string {
    const charset = this.#charsetOf(bytes, label, kind);
    // In a file, U+FEFF at the start is a byte-order mark. In a name or a value, it is what the user has entered.
    const keepsMark = kind !== 'file' && charset === UTF_8;
    const text = decodeText(bytes, charset, keepsMark);
    if (charset !== UTF_8 || wasValidUtf8(text, bytes)) return text;
    const subject = `The ${kind === 'name' || kind === 'filename' ? kind : 'part'} ${quote(name)}`;
    const details = `${subject} is not valid UTF-8. Send UTF-8, or name the charset.`;
    tolerate(this.#checker, ComplianceViolation.BAD_FORM_ENCODING, details, INVALID_MULTIPART);
    // Latin-1 is the likeliest charset of such a file name, and it keeps different names different.
    return kind === 'filename' ? decodeText(bytes, LATIN_1, keepsMark) : text;
  }

  #charsetOf(bytes: Uint8Array, label: string | undefined, kind: EncodedText['kind']): string {
    // A head cannot hold the NUL bytes of UTF-16.
    const isInHead = kind === 'name' || kind === 'filename';
    const marked = charsetOfByteOrderMark(bytes);
    if (marked === UTF_8 || (marked && !isInHead)) return marked;
    const own = checkCharset(label, this.#checker);
    if (own) return own;
    if (isInHead && this.#charset.startsWith('utf-16')) return UTF_8;
    return this.#prefersUtf8 && isUtf8(bytes) ? UTF_8 : this.#charset;
  }
}
