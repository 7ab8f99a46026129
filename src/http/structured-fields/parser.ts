// RFC 9651 section 4.2. Each function throws for a malformed value.

import { isWhitespace } from '../syntax.js';
import type { BareItem, StructuredItem, StructuredMember } from './values.js';

const KEY = /[a-z*][a-z\d_.*-]*/y;
const TOKEN = /[A-Za-z*][\w!#$%&'*+.^`|~:/-]*/y;
/** A digit or a point that is left over fails the step after it. */
const NUMBER = /-?(?:\d{1,12}\.\d{1,3}|\d{1,15})/y;
const DATE = /@-?\d{1,15}/y;
const BOOLEAN = /\?[01]/y;
const STRING = /"(?:[ !#-[\]-~]|\\["\\])*"/y;
const DISPLAY_STRING = /%"(?:[ !#$&-~]|%[\da-f]{2})*"/y;
/** Section 4.2.7: the padding may be left out. */
const BYTES = /:(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}(?:==)?|[A-Za-z\d+/]{3}=?)?:/y;

export const parseItem = (text: string): StructuredItem => new Parser(text).item();

export function parseList(text: string): StructuredMember[] {
  const parser = new Parser(text);
  const members: StructuredMember[] = [];
  parser.eachMember(() => members.push(parser.member()));
  return members;
}

export function parseDictionary(text: string): Map<string, StructuredMember> {
  const parser = new Parser(text);
  const members = new Map<string, StructuredMember>();
  parser.eachMember(() => members.set(parser.key(), parser.dictionaryValue()));
  return members;
}

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
    this.#skipSpaces();
  }

  /** The whole field, as one Item. */
  item(): StructuredItem {
    const item = this.#item();
    this.#skipSpaces();
    if (this.#at < this.#text.length) this.#fail();
    return item;
  }

  /** Has `read` take each member of the field, and takes the commas between them. */
  eachMember(read: () => void): void {
    if (this.#at === this.#text.length) return;
    for (;;) {
      read();
      this.#skipWhitespace();
      if (!this.#skip(',')) break;
      this.#skipWhitespace();
    }
    if (this.#at < this.#text.length) this.#fail();
  }

  key(): string {
    return this.#take(KEY);
  }

  dictionaryValue(): StructuredMember {
    return this.#skip('=') ? this.member() : this.#withParameters(true);
  }

  member(): StructuredMember {
    if (!this.#skip('(')) return this.#item();
    const items: StructuredItem[] = [];
    for (this.#skipSpaces(); !this.#skip(')'); this.#skipSpaces()) {
      items.push(this.#item());
      if (this.#text[this.#at] !== ' ' && this.#text[this.#at] !== ')') this.#fail();
    }
    return this.#withParameters(items);
  }

  #item(): StructuredItem {
    const start = this.#at;
    const value = this.#bareItem();
    const isDecimal = this.#isWholeDecimal(value, start);
    const item = this.#withParameters(value);
    return isDecimal ? { ...item, isDecimal } : item;
  }

  #withParameters<Value>(value: Value): StructuredItem<Value> {
    const parameters = new Map<string, BareItem>();
    let decimalParameters: Set<string> | undefined;
    while (this.#skip(';')) {
      this.#skipSpaces();
      const key = this.key();
      const start = this.#at;
      const parameter = this.#skip('=') ? this.#bareItem() : true;
      parameters.set(key, parameter);
      if (this.#isWholeDecimal(parameter, start)) decimalParameters = (decimalParameters ?? new Set<string>()).add(key);
      else decimalParameters?.delete(key);
    }
    return decimalParameters?.size ? { value, parameters, decimalParameters } : { value, parameters };
  }

  #isWholeDecimal(value: BareItem, start: number): boolean {
    return Number.isInteger(value) && this.#text.slice(start, this.#at).includes('.');
  }

  #bareItem(): BareItem {
    const first = this.#text[this.#at] ?? '';
    // Adding 0 turns -0 into 0.
    if (first === '-' || (first >= '0' && first <= '9')) return Number(this.#take(NUMBER)) + 0;
    switch (first) {
      case '"':
        return this.#take(STRING).slice(1, -1).replace(/\\(.)/g, '$1');
      case ':':
        return new Uint8Array(Buffer.from(this.#take(BYTES).slice(1, -1), 'base64'));
      case '?':
        return this.#take(BOOLEAN) === '?1';
      case '@': {
        // Section 3.3.7 asks for the years 1 to 9999, which a Date covers many times over.
        const date = new Date(1000 * Number(this.#take(DATE).slice(1)));
        return Number.isNaN(date.getTime()) ? this.#fail() : date;
      }
      case '%':
        return { displayString: decodeURIComponent(this.#take(DISPLAY_STRING).slice(2, -1)) };
      default:
        return { token: this.#take(TOKEN) };
    }
  }

  #take(pattern: RegExp): string {
    const start = this.#at;
    pattern.lastIndex = start;
    if (!pattern.test(this.#text)) this.#fail();
    this.#at = pattern.lastIndex;
    return this.#text.slice(start, this.#at);
  }

  #skip(character: string): boolean {
    const isNext = this.#text[this.#at] === character;
    if (isNext) this.#at++;
    return isNext;
  }

  #skipSpaces(): void {
    while (this.#text[this.#at] === ' ') this.#at++;
  }

  #skipWhitespace(): void {
    while (isWhitespace(this.#text.charCodeAt(this.#at))) this.#at++;
  }

  #fail(): never {
    throw new SyntaxError(`The structured field is malformed at offset ${this.#at}`);
  }
}
