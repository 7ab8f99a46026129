import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { asBuffer, EMPTY_BYTES } from '../../base/bytes.js';
import { quote } from '../../base/errors.js';
import { tolerate, type ViolationChecker } from '../../http/content/violations.js';
import { isWhitespace } from '../../http/syntax.js';
import { hexDigit } from '../../http/url-encoded.js';
import { INVALID_MULTIPART, malformed } from './errors.js';

/** Undoes the Content-Transfer-Encoding of one part, a chunk at a time. */
export interface TransferDecoder {
  write(bytes: Uint8Array): Uint8Array;
  end(): Uint8Array;
}

const UNENCODED = /^(?:7bit|8bit|binary)$/i;

/** The decoder for a Content-Transfer-Encoding, or `undefined` if the content is to be read as it is. */
export function transferDecoderFor(
  encoding: string | undefined,
  checker: ViolationChecker,
): TransferDecoder | undefined {
  if (encoding === undefined || UNENCODED.test(encoding)) return undefined;
  const Decoder = DECODERS.get(encoding.toLowerCase());
  const violation = Decoder
    ? ComplianceViolation.MULTIPART_TRANSFER_ENCODING
    : ComplianceViolation.MULTIPART_UNKNOWN_TRANSFER_ENCODING;
  const details = `A part has the Content-Transfer-Encoding ${quote(encoding)}. Send the bytes as they are.`;
  tolerate(checker, violation, details, INVALID_MULTIPART);
  return Decoder && new Decoder();
}

/** RFC 2045 section 6.8. Padding may be missing, or stand in the middle where pieces were encoded one by one. */
class Base64Decoder implements TransferDecoder {
  /** Up to three characters of a group of four. */
  #rest = '';

  write(bytes: Uint8Array): Uint8Array {
    const text =
      this.#rest +
      asBuffer(bytes)
        .toString('latin1')
        .replace(/[ \t\r\n]+/g, '');
    // Node would skip such a character, and damaged content would pass for whole.
    if (/[^\w+/=-]/.test(text)) throw malformed('A part in base64 holds a character that is not base64');
    const runs = text.split(/=+/);
    const open = runs.pop() as string;
    const wholeLength = open.length - (open.length % 4);
    this.#rest = open.slice(wholeLength);
    return Buffer.concat([...runs, open.slice(0, wholeLength)].map(decodeBase64));
  }

  end(): Uint8Array {
    return decodeBase64(this.#rest);
  }
}

function decodeBase64(text: string): Buffer {
  if (text.length % 4 === 1) throw malformed('A part in base64 ends in the middle of a byte');
  return Buffer.from(text, 'base64');
}

const CR = 0x0d;
const LF = 0x0a;
const EQUALS = 0x3d;
/** The longest line in mail (RFC 5322 section 2.1.1). More white space than this is not padding. */
const MAX_PADDING = 998;

/** RFC 2045 section 6.7. As it advises, an `=` that begins no escape stands for itself. */
class QuotedPrintableDecoder implements TransferDecoder {
  /** Bytes whose meaning depends on what follows: `=` and a digit, or any of `=`, white space and CR, in that order. */
  readonly #held: number[] = [];
  #output = EMPTY_BYTES;
  #length = 0;

  write(bytes: Uint8Array): Uint8Array {
    this.#output = Buffer.alloc(this.#held.length + bytes.length);
    this.#length = 0;
    for (let index = 0; index < bytes.length; index++) this.#read(bytes[index] as number);
    return this.#output.subarray(0, this.#length);
  }

  /** The end of the part is also the end of a line. */
  end(): Uint8Array {
    return this.#holdsDigit() || this.#held.at(-1) === CR ? Uint8Array.from(this.#held) : EMPTY_BYTES;
  }

  #holdsDigit(): boolean {
    return this.#held.length === 2 && hexDigit(this.#held[1]) >= 0;
  }

  #read(byte: number): void {
    const held = this.#held;
    if (held.length > 0) {
      if (this.#continueHeld(byte)) return;
      for (const each of held) this.#output[this.#length++] = each;
      held.length = 0;
    }
    if (byte === EQUALS || isWhitespace(byte)) held.push(byte);
    else this.#output[this.#length++] = byte;
  }

  /** Returns false if `byte` shows that the held bytes stand for themselves. */
  #continueHeld(byte: number): boolean {
    const held = this.#held;
    const isDigit = hexDigit(byte) >= 0;
    const endsInCr = held.at(-1) === CR;
    if (this.#holdsDigit()) {
      if (!isDigit) return false;
      this.#output[this.#length++] = hexDigit(held[1]) * 16 + hexDigit(byte);
      held.length = 0;
    } else if (byte === LF) {
      // White space at the end of a line is padding. After `=`, the line break is dropped too.
      if (held[0] !== EQUALS) {
        if (endsInCr) this.#output[this.#length++] = CR;
        this.#output[this.#length++] = LF;
      }
      held.length = 0;
    } else {
      const isPadding = !endsInCr && held.length < MAX_PADDING && (byte === CR || isWhitespace(byte));
      if (!isPadding && !(isDigit && held.length === 1 && held[0] === EQUALS)) return false;
      held.push(byte);
    }
    return true;
  }
}

const DECODERS = new Map<string, new () => TransferDecoder>([
  ['base64', Base64Decoder],
  ['quoted-printable', QuotedPrintableDecoder],
]);
