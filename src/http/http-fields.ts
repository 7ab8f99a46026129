import { inspect } from 'node:util';
import type { HeaderInfo } from '../../generated/header-table.js';
import { HttpHeader } from '../../generated/http-header.js';
import { describeValue, InvalidArgumentError, InvalidStateError, quote } from '../base/errors.js';
import { fieldFacts } from '../constants/facts.js';
import { lowerCaseNameOf } from '../constants/known-headers.js';
import { BadMessageError } from './errors.js';
import { asListMember, parseList, parseQuality, unquote } from './field-values.js';
import { type FieldValue, HttpField, hasMember } from './http-field.js';
import type { LazyFields } from './lazy-fields.js';
import { type ParsedHeader, type ParsedValue, type ParsedValueInit, parsedCodecOf } from './parsed-values/codecs.js';
import { parseDateValue } from './plain-codecs.js';
import { isToken } from './syntax.js';
import {
  parseTyped,
  parseWith,
  serializeTyped,
  serializeWith,
  type TypedValue,
  type TypedValueInit,
} from './typed-values.js';

/** Whatever fields can be made from: other fields, Fetch `Headers`, pairs, or a plain object. */
export type HttpFieldsInit =
  | Iterable<HttpField | readonly [name: string, value: FieldValue]>
  | Readonly<Record<string, FieldValue | readonly FieldValue[] | undefined>>;

/**
 * The headers or trailers of a message: ordered, read-only, and looked up by name in any case.
 *
 * @example
 * const fields = HttpFields.from({ accept: 'text/plain;q=0.5, text/html' });
 * fields.getQualityCSV(HttpHeader.ACCEPT); // ['text/html', 'text/plain']
 */
export class HttpFields implements Iterable<HttpField> {
  static readonly EMPTY: HttpFields = new HttpFields([]);

  /** @internal The first fields, until someone needs them as objects. */
  declare lazy: LazyFields | undefined;
  /** @internal The fields after `lazy`. Not private, so that deep equality still compares them. */
  declare items: HttpField[];
  #secretNames: ReadonlySet<string> | undefined;

  protected constructor();
  /** @internal */
  protected constructor(items: HttpField[], lazy?: LazyFields);
  protected constructor(items: HttpField[] = [], lazy?: LazyFields) {
    this.lazy = lazy;
    this.items = items;
  }

  /** @internal Takes `items` over without copying them. */
  static adopt(items: HttpField[], lazy?: LazyFields): HttpFields {
    return new HttpFields(items, lazy);
  }

  /** @internal As `adopt`, for a builder. */
  static buildOn(items: HttpField[], lazy: LazyFields | undefined): MutableHttpFields {
    return new MutableHttpFields(items, lazy);
  }

  /** @internal */
  get list(): HttpField[] {
    if (this.lazy) {
      this.items = this.lazy.list.concat(this.items);
      this.lazy = undefined;
    }
    return this.items;
  }

  /** Fields that will never change. */
  static from(init: HttpFieldsInit): HttpFields {
    if (init instanceof HttpFields && !(init instanceof MutableHttpFields)) return init;
    return new HttpFields(toFieldList(init));
  }

  /** A builder, which starts as a copy of `init`. */
  static build(init?: HttpFieldsInit): MutableHttpFields {
    if (init instanceof HttpFields) return new MutableHttpFields(init.items.slice(), init.lazy);
    return new MutableHttpFields(init === undefined ? [] : toFieldList(init));
  }

  get size(): number {
    return (this.lazy?.size ?? 0) + this.items.length;
  }

  /** @internal Tests of deep equality read this before they compare members, so the fields are listed in time. */
  get [Symbol.toStringTag](): undefined {
    return void this.list;
  }

  /** Each name once, as it was first spelled. */
  get names(): string[] {
    const spellings = new Map<string, string>();
    for (const { name, lowerCaseName } of this.list) {
      if (!spellings.has(lowerCaseName)) spellings.set(lowerCaseName, name);
    }
    return [...spellings.values()];
  }

  [Symbol.iterator](): IterableIterator<HttpField> {
    return this.list.values();
  }

  at(index: number): HttpField | undefined {
    return this.list.at(index);
  }

  /** The value of the first field called `name`, as it was sent. */
  get(name: string): string | undefined {
    const index = this.indexOf(lowerCaseNameOf(name), 0);
    return index < 0 ? undefined : this.valueAt(index);
  }

  getLast(name: string): string | undefined {
    return this.getAll(name).at(-1);
  }

  /** The value of every field called `name`, not split at commas. */
  getAll(name: string): string[] {
    const key = lowerCaseNameOf(name);
    let at = this.indexOf(key, 0);
    if (at < 0) return [];
    // A literal has no spare room, whereas the first `push` reserves 16 places.
    const values = [this.valueAt(at)];
    for (at = this.indexOf(key, at + 1); at >= 0; at = this.indexOf(key, at + 1)) values.push(this.valueAt(at));
    return values;
  }

  /** @internal The first field of that name at `from` or later, or -1. */
  indexOf(lowerCaseName: string, from: number): number {
    const { lazy, items } = this;
    const first = lazy?.indexOf(lowerCaseName, from) ?? -1;
    if (first >= 0) return first;
    const offset = lazy?.size ?? 0;
    for (let index = Math.max(from - offset, 0); index < items.length; index++) {
      if ((items[index] as HttpField).lowerCaseName === lowerCaseName) return offset + index;
    }
    return -1;
  }

  /** @internal */
  infoAt(index: number): HeaderInfo | undefined {
    return this.lazy && index < this.lazy.size ? this.lazy.infoAt(index) : this.#itemAt(index).info;
  }

  /** @internal */
  nameAt(index: number): string {
    return this.lazy && index < this.lazy.size ? this.lazy.nameAt(index) : this.#itemAt(index).name;
  }

  /** @internal */
  lowerCaseNameAt(index: number): string {
    return this.lazy && index < this.lazy.size ? this.lazy.lowerCaseNameAt(index) : this.#itemAt(index).lowerCaseName;
  }

  /** @internal */
  valueAt(index: number): string {
    return this.lazy && index < this.lazy.size ? this.lazy.valueAt(index) : this.#itemAt(index).value;
  }

  getField(name: string): HttpField | undefined {
    const index = this.indexOf(lowerCaseNameOf(name), 0);
    return index < 0 ? undefined : this.at(index);
  }

  getFields(name: string): HttpField[] {
    const key = lowerCaseNameOf(name);
    return this.list.filter((field) => field.lowerCaseName === key);
  }

  /** The list members of every field called `name`. A comma inside quotes separates nothing. */
  getCSV(name: string, options?: { keepQuotes?: boolean }): string[] {
    const parse = (value: string): string[] => parseList(value, options?.keepQuotes ?? false);
    const values = this.getAll(name);
    // `flatMap` costs more than the parsing.
    return values.length === 1 ? parse(values[0] as string) : values.flatMap(parse);
  }

  /**
   * The list members by falling `q`, without that parameter and without those at `q=0`. Quotes are kept.
   * @param rank Breaks ties, highest first. Other ties keep their order.
   */
  getQualityCSV(name: string, rank: (value: string) => number = () => 0): string[] {
    return this.getCSV(name, { keepQuotes: true })
      .map(parseQuality)
      .filter(({ quality }) => quality > 0)
      .map(({ value, quality }) => ({ value, quality, rank: rank(value) }))
      .sort((a, b) => b.quality - a.quality || b.rank - a.rank)
      .map(({ value }) => value);
  }

  /** The first value as a whole number. Any other value is a `BadMessageError`. */
  getNumber(name: string): number | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    if (/^-?\d+$/.test(value) && Number.isSafeInteger(Number(value))) return Number(value);
    throw new BadMessageError(`${name} must be a whole number, not ${quote(value)}`);
  }

  /** The first value in milliseconds since the epoch. As RFC 9110 section 13.1 asks, a bad date counts as absent. */
  getDate(name: string): number | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : parseDateValue(value);
  }

  /**
   * The value as the `type` that the header has in its spec. `undefined` if the header is absent, is malformed or
   * does not fit its shape.
   *
   * @example
   * fields.getTyped(HttpHeader.LAST_MODIFIED); // a Date, or undefined
   */
  getTyped<Name extends string>(name: Name): TypedValue<Name> | undefined {
    return parseTyped(name, this.getAll(name)) as TypedValue<Name> | undefined;
  }

  /**
   * The parts of a Cache-Control, Content-Disposition, Content-Type, Link, Range or Retry-After. `undefined` if the
   * header is absent or malformed.
   *
   * @example
   * fields.getParsed(HttpHeader.CACHE_CONTROL)?.maxAge; // a number, or undefined
   */
  getParsed<Name extends ParsedHeader>(name: Name): ParsedValue<Name> | undefined {
    return parseWith(parsedCodecOf(name), this.getAll(name)) as ParsedValue<Name> | undefined;
  }

  /** Whether a field has this name, or one of these names; with `value`, also `HttpField.contains` it. */
  contains(name: string | readonly string[] | HttpField, value?: string): boolean {
    if (name instanceof HttpField) return this.contains(name.name, name.value);
    if (typeof name !== 'string') {
      for (const each of name) if (this.contains(each, value)) return true;
      return false;
    }
    const key = lowerCaseNameOf(name);
    for (let at = this.indexOf(key, 0); at >= 0; at = this.indexOf(key, at + 1)) {
      if (value === undefined || hasMember(this.valueAt(at), value)) return true;
    }
    return false;
  }

  /** Whether `value` is the last member of the last field called `name`. */
  containsLast(name: string, value: string): boolean {
    return this.getFields(name).at(-1)?.containsLast(value) ?? false;
  }

  /** Equal fields in the same order, mutable or not. */
  equals(other: HttpFields): boolean {
    return this.size === other.size && this.list.every((field, index) => field.equals(other.list[index] as HttpField));
  }

  /** Keyed by lower-case name, with an array for a name that repeats. The object has no prototype. */
  toObject(): Record<string, string | string[]> {
    const object: Record<string, string | string[]> = Object.create(null);
    for (const { lowerCaseName, value } of this.list) {
      const earlier = object[lowerCaseName];
      if (Array.isArray(earlier)) earlier.push(value);
      else object[lowerCaseName] = earlier === undefined ? value : [earlier, value];
    }
    return object;
  }

  toHeaders(): Headers {
    const headers = new Headers();
    for (const { name, value } of this.list) headers.append(name, value);
    return headers;
  }

  /** As `toObject()`, with the values of sensitive headers hidden, since loggers call this. */
  toJSON(): Record<string, string | string[]> {
    return new HttpFields(this.#withoutSecrets()).toObject();
  }

  /** The fields as an HTTP/1.1 head has them, with the empty line that ends it. */
  toString(): string {
    return `${this.list.map((field) => `${field}\r\n`).join('')}\r\n`;
  }

  /** @internal Keeps credentials out of `console.log`. */
  [inspect.custom](): string {
    return `${this.constructor.name} ${inspect(this.#withoutSecrets().map(String))}`;
  }

  /** @internal Keeps the values of these lower-case names out of logs, like those that the spec marks as sensitive. */
  hideFromLogs(names: ReadonlySet<string>): void {
    this.#secretNames = names;
  }

  #itemAt(index: number): HttpField {
    return this.items[index - (this.lazy?.size ?? 0)] as HttpField;
  }

  #withoutSecrets(): HttpField[] {
    return this.list.map((field) => field.forLogs(this.#secretNames));
  }
}

/**
 * Fields that can be changed, from `HttpFields.build()`. Each change returns the builder.
 *
 * @example
 * HttpFields.build().put(HttpHeader.CONTENT_TYPE, 'text/plain').addCSV(HttpHeader.VARY, 'Accept');
 */
export class MutableHttpFields extends HttpFields {
  #isSent = false;

  /** Adds a field after the others, whatever their names. */
  add(field: HttpField): this;
  add(name: string, value: FieldValue): this;
  add(name: string | HttpField, value?: FieldValue): this {
    this.#checkUnsent();
    this.items.push(name instanceof HttpField ? name : new HttpField(name, value as FieldValue));
    return this;
  }

  /** Adds each field, except that a header which the spec marks as single replaces its namesake. */
  addAll(fields: HttpFieldsInit): this {
    const added = toFieldList(fields);
    // Only the last of each single header is put, since a put for every repeat would take quadratic time.
    const singles = new Map<string, HttpField>();
    for (const field of added) if (fieldFacts(field)?.single) singles.set(field.lowerCaseName, field);
    for (const field of added) {
      const last = singles.get(field.lowerCaseName);
      if (!fieldFacts(field)?.single) this.add(field);
      else if (last) this.put(last);
      singles.delete(field.lowerCaseName);
    }
    return this;
  }

  /** @internal Replaces all fields by those of `other`, with every repeat. */
  copyFrom(other: HttpFields): void {
    this.#checkUnsent();
    this.lazy = other.lazy;
    this.items = other.items.slice();
  }

  /** Replaces all fields of that name, in the place of the first. An array gives several fields, `undefined` none. */
  put(field: HttpField): this;
  put(name: string, value: FieldValue | readonly FieldValue[] | undefined): this;
  put(name: string | HttpField, value?: FieldValue | readonly FieldValue[]): this {
    if (name instanceof HttpField) return this.#putField(name);
    if (value === undefined) return this.remove(name);
    if (!Array.isArray(value)) return this.#putField(new HttpField(name, value as FieldValue));
    const fields = value.map((each) => new HttpField(name, each));
    return this.#replace(lowerCaseNameOf(name), fields);
  }

  /** As `put`, for a value of the `type` that the header has in its spec. A value of another type is an error. */
  putTyped<Name extends string>(name: Name, value: TypedValueInit<Name> | undefined): this {
    return this.put(name, serializeTyped(name, value));
  }

  /** As `put`, for the parts that `getParsed` returns. It quotes and encodes them. */
  putParsed<Name extends ParsedHeader>(name: Name, value: ParsedValueInit<Name> | undefined): this {
    return this.put(name, serializeWith(parsedCodecOf(name), name, value));
  }

  /** Adds one field with those of `values` that the list does not hold yet. */
  addCSV(name: string, ...values: string[]): this {
    const members = values.map(asListMember);
    const missing = withoutRepeats(members, this.getCSV(name, { keepQuotes: true }));
    return missing.length === 0 ? this : this.add(name, missing.join(', '));
  }

  /** Leaves exactly one field of that name, whose list has the members of `field` after those that were there. */
  ensureField(field: HttpField): this {
    const values = this.getAll(field.name);
    const [only = ''] = values;
    // Two single tokens, as in Vary, need no parsing.
    const isSimple =
      values.length === 1 && isToken(only) && isToken(field.value) && field.header !== HttpHeader.SET_COOKIE;
    if (isSimple)
      return this.put(field.name, only.toLowerCase() === field.value.toLowerCase() ? only : `${only}, ${field.value}`);
    const present = values.length === 0 ? values : this.getCSV(field.name, { keepQuotes: true });
    if (present.length === 0) return this.put(field);
    if (field.header === HttpHeader.SET_COOKIE) {
      throw new InvalidArgumentError('Set-Cookie fields cannot be merged into a list. Use add().');
    }
    const missing = withoutRepeats(parseList(field.value, true), present);
    return this.put(field.name, [...values, ...missing].filter(Boolean).join(', '));
  }

  /** Replaces all fields called `name` by the one that `compute` makes of them, or by none. */
  computeField(name: string, compute: (name: string, fields: HttpField[]) => HttpField | undefined): this {
    const field = compute(name, this.getFields(name));
    return this.#replace(lowerCaseNameOf(name), field ? [field] : []);
  }

  /** Removes all fields of this name, or of these names. */
  remove(name: string | readonly string[]): this {
    if (typeof name === 'string') return this.#replace(lowerCaseNameOf(name), []);
    const keys = new Set(name.map(lowerCaseNameOf));
    if (keys.size > 0) this.items = this.#writable().filter((field) => !keys.has(field.lowerCaseName));
    return this;
  }

  clear(): this {
    this.#writable().length = 0;
    return this;
  }

  /** @internal From now on a change would be lost without a word, so it is an error. */
  markSent(): void {
    this.#isSent = true;
  }

  #checkUnsent(): void {
    if (this.#isSent) throw new InvalidStateError('These fields have been sent. Set them before the first write.');
  }

  #writable(): HttpField[] {
    this.#checkUnsent();
    return this.list;
  }

  #putField(field: HttpField): this {
    return this.indexOf(field.lowerCaseName, 0) < 0 ? this.add(field) : this.#replace(field.lowerCaseName, [field]);
  }

  #replace(key: string, fields: HttpField[]): this {
    const first = this.indexOf(key, 0);
    const others = this.#writable().filter((field) => field.lowerCaseName !== key);
    this.items = others.toSpliced(first < 0 ? others.length : first, 0, ...fields);
    return this;
  }
}

/** Tokens compare in any case, quoted strings (entity tags, say) exactly. */
function withoutRepeats(members: string[], present: string[]): string[] {
  const identity = (member: string): string => (member.includes('"') ? unquote(member) : member.toLowerCase());
  const seen = new Set(present.map(identity));
  return members.filter((member) => !seen.has(identity(member)) && seen.add(identity(member)));
}

function toFieldList(init: HttpFieldsInit): HttpField[] {
  if (init instanceof HttpFields) return init.list.slice();
  if (typeof init !== 'object' || init === null) {
    throw new InvalidArgumentError(`Fields come from an object, Headers or pairs, not ${describeValue(init)}`);
  }
  if (Symbol.iterator in init) return [...init].map(toField);
  const list: HttpField[] = [];
  for (const name of Object.keys(init)) {
    const value = init[name];
    if (Array.isArray(value)) for (const each of value) list.push(new HttpField(name, each));
    else if (value !== undefined) list.push(new HttpField(name, value as FieldValue));
  }
  return list;
}

function toField(item: HttpField | readonly [string, FieldValue]): HttpField {
  if (item instanceof HttpField) return item;
  if (Array.isArray(item) && item.length === 2) return new HttpField(item[0], item[1]);
  throw new InvalidArgumentError(`Each field must be an HttpField or a [name, value] pair, not ${describeValue(item)}`);
}
