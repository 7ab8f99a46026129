import { HEADER_TABLE, type HeaderInfo } from '../../generated/header-table.js';
import type { HttpHeader } from '../../generated/http-header.js';
import { fieldFacts } from '../constants/facts.js';
import { HttpField } from '../http/http-field.js';
import type { FieldTest, LazyFields } from '../http/lazy-fields.js';

/** The numbers that describe one line. All but the first are offsets in the text. */
enum Span {
  /** A `nameCode`, or `UNKNOWN_NAME`. */
  NAME,
  COLON,
  VALUE,
  NEXT_LINE,
}

export const SPAN_LENGTH = Span.NEXT_LINE + 1;
export const UNKNOWN_NAME = -2;
const OTHER_CASE = 1;

/** A name's index in `HEADER_TABLE`, and in the lowest bit whether its case differs from the usual spelling. */
export const nameCode = (index: number, hasOtherCase: boolean): number => 2 * index + (hasOtherCase ? OTHER_CASE : 0);

/** One of 32 bits. A shift counts modulo 32, so the case of the first letter does not matter. */
export const nameBit = (firstCode: number, length: number): number => 1 << (firstCode + length);

/** For `FieldLines.nextOf`: by index in `HEADER_TABLE`, 1 for each of `headers`. */
export function headerMask(headers: readonly HttpHeader[]): Uint8Array {
  return Uint8Array.from(HEADER_TABLE, ({ header }) => Number(headers.includes(header)));
}

/** Field lines that have been checked. A field's object and strings are made only when someone asks. */
export class FieldLines implements LazyFields {
  readonly size: number;
  /** Not private, so that deep equality tells two heads apart. */
  readonly text: string;
  readonly #spans: readonly number[];
  /** Has the `nameBit` of each line, so that most searches for an absent name end at once. */
  readonly #nameBits: number;
  #list: readonly HttpField[] | undefined;

  constructor(text: string, spans: readonly number[], size: number, nameBits: number) {
    this.size = size;
    this.text = text;
    this.#spans = spans;
    this.#nameBits = nameBits;
  }

  get list(): readonly HttpField[] {
    // Any array of this size will do: the result of `map` is never pretenured. See docs/architecture.md.
    this.#list ??= this.#spans.slice(0, this.size).map((_, index) => this.fieldAt(index));
    return this.#list;
  }

  /** The offset of a line. That of line `size` is the end of the last one. */
  startOf(index: number): number {
    return index === 0 ? 0 : this.#span(index - 1, Span.NEXT_LINE);
  }

  /** The first line at `from` or later whose header is in `wanted`, from `headerMask`. Else `size`. */
  nextOf(wanted: Uint8Array, from: number): number {
    for (let index = from; index < this.size; index++) {
      const code = this.#span(index, Span.NAME);
      if (code !== UNKNOWN_NAME && wanted[code >> 1] === 1) return index;
    }
    return this.size;
  }

  infoAt(index: number): HeaderInfo | undefined {
    const code = this.#span(index, Span.NAME);
    return code === UNKNOWN_NAME ? undefined : HEADER_TABLE[code >> 1];
  }

  /** A known name has its usual spelling. */
  nameAt(index: number): string {
    return this.infoAt(index)?.header ?? this.spellingAt(index);
  }

  lowerCaseNameAt(index: number): string {
    return this.infoAt(index)?.lowerCaseName ?? this.spellingAt(index).toLowerCase();
  }

  /** The name as it was sent. */
  spellingAt(index: number): string {
    return this.text.slice(this.startOf(index), this.#span(index, Span.COLON));
  }

  valueAt(index: number): string {
    return this.text.slice(this.#span(index, Span.VALUE), this.#span(index, Span.NEXT_LINE) - 2);
  }

  fieldAt(index: number): HttpField {
    const info = this.infoAt(index);
    const name = this.nameAt(index);
    return new HttpField(name, this.valueAt(index), info === undefined ? name.toLowerCase() : info.lowerCaseName, info);
  }

  indexOf(lowerCaseName: string, from: number): number {
    if ((this.#nameBits & nameBit(lowerCaseName.charCodeAt(0), lowerCaseName.length)) === 0) return -1;
    for (let index = from; index < this.size; index++) {
      if (this.#span(index, Span.COLON) - this.startOf(index) !== lowerCaseName.length) continue;
      if (this.lowerCaseNameAt(index) === lowerCaseName) return index;
    }
    return -1;
  }

  /** The lines that pass, with each known name in its usual spelling. */
  filter(test: FieldTest): FieldLines {
    const spans = this.#spans.slice();
    let length = 0;
    let text = '';
    let runStart = 0;
    let removed = 0;
    for (let index = 0; index < this.size; index++) {
      const lowerCaseName = this.lowerCaseNameAt(index);
      if (!test(lowerCaseName, fieldFacts({ lowerCaseName, info: this.infoAt(index) }))) {
        text += this.text.slice(runStart, this.startOf(index));
        runStart = this.startOf(index + 1);
        removed = runStart - text.length;
        continue;
      }
      if (this.#hasOtherCase(index)) {
        text += this.text.slice(runStart, this.startOf(index)) + this.nameAt(index);
        runStart = this.#span(index, Span.COLON);
      }
      spans[length++] = this.#span(index, Span.NAME) & ~OTHER_CASE;
      for (let part = Span.COLON; part <= Span.NEXT_LINE; part++) spans[length++] = this.#span(index, part) - removed;
    }
    if (runStart === 0) return this;
    return new FieldLines(text + this.text.slice(runStart), spans, length / SPAN_LENGTH, this.#nameBits);
  }

  /** The lines, with each known name in its usual spelling. */
  toString(): string {
    for (let index = 0; index < this.size; index++) if (this.#hasOtherCase(index)) return this.filter(() => true).text;
    return this.text;
  }

  #hasOtherCase(index: number): boolean {
    return (this.#span(index, Span.NAME) & OTHER_CASE) !== 0;
  }

  #span(index: number, part: Span): number {
    return this.#spans[SPAN_LENGTH * index + part] as number;
  }
}
