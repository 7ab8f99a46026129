// Between the value that a header's `type` gives, and the narrower one that its shape describes.

import { InvalidArgumentError, quote } from '../base/errors.js';
import { checkValue, is, type Rule, suggest } from '../base/options.js';
import { SpecTable } from '../constants/registered-specs.js';
import { hasShape, numberRule, type PatternCompiler, textRule, type ValueShape } from '../constants/value-shape.js';
import { quoteUnlessToken, unquote } from './field-values.js';
import { type Codec, hidingValue, PLAIN_CODECS, type PlainValues } from './plain-codecs.js';
import { isStructuredToken, roundDecimal } from './structured-fields/serializer.js';
import type { BareItem, StructuredMember } from './structured-fields/values.js';
import { trimWhitespace } from './syntax.js';

export interface Conversion<Wide = unknown> {
  /** `undefined` for a value that does not fit. */
  read(value: Wide): unknown;
  /** Throws for a value that does not fit. `path` leads to it from the whole value, as `.remaining` does. */
  write(value: unknown, path: string): Wide;
}

/** A structured value without its parameters. */
type Content = Omit<StructuredMember, 'parameters' | 'decimalParameters'>;

interface ShapedHeader extends ValueShape {
  readonly name: string;
  readonly sensitive?: boolean;
  readonly compilePattern?: PatternCompiler;
}

/** The headers that have a shape, by their names in lower case. */
export const HEADER_SHAPES = /* @__PURE__ */ new SpecTable((specs): ReadonlyMap<string, Conversion> => {
  const headers = new Map<string, ShapedHeader>();
  for (const { headers: own = [], compilePattern } of specs) {
    for (const header of own) {
      const key = header.name.toLowerCase();
      headers.set(key, { ...headers.get(key), ...header, ...(compilePattern && { compilePattern }) });
    }
  }
  const shaped = [...headers].filter(([, header]) => hasShape(header));
  return new Map(shaped.map(([key, header]) => [key, new Conversions(header).ofHeader()]));
});

const ARRAY = is.rule('an array', Array.isArray);
const BYTES = is.rule('a Uint8Array', (value) => value instanceof Uint8Array);

const textOf = (value: unknown, key: 'token' | 'displayString'): unknown =>
  (value as Partial<Record<typeof key, string>>)[key];

class Conversions {
  readonly #header: ShapedHeader;

  constructor(header: ShapedHeader) {
    this.#header = header;
  }

  ofHeader(): Conversion {
    const { type, item, items, members } = this.#header;
    if (members) return this.#record(members, (shape) => this.#member(shape));
    if (item) return this.#member(item);
    if (items) return type === 'list' ? this.#array(this.#listMember(items)) : this.#array(this.#member(items));
    const { read, write } = this.#checked(this.#header, keep, keep);
    // The peer gets the text without the space around it (RFC 9110 section 5.5), so that is what must fit.
    return { read, write: (value, path) => write(typeof value === 'string' ? trimWhitespace(value) : value, path) };
  }

  #check(value: unknown, path: string, rule: Rule): void {
    const { name, sensitive } = this.#header;
    checkValue(`The value of ${name}${path}`, value, sensitive ? hidingValue(rule) : rule);
  }

  #ruleOf(shape: ValueShape): Rule {
    switch (shape.type) {
      case 'integer':
      case 'number':
      case 'decimal':
        return numberRule(shape);
      case 'boolean':
      case 'date':
        return PLAIN_CODECS[shape.type].rule;
      case 'bytes':
        return BYTES;
      default:
        return textRule(shape, this.#header.compilePattern);
    }
  }

  /** One value, which must pass the rule of `shape` in both directions. */
  #checked<Wide>(shape: ValueShape, unwrap: (wide: Wide) => unknown, wrap: (value: never) => Wide): Conversion<Wide> {
    let rule: Rule | undefined;
    // At first use, since compiling a pattern takes time.
    const ruleOf = (): Rule => (rule ??= this.#ruleOf(shape));
    return {
      read(wide) {
        const value = unwrap(wide);
        return ruleOf().test(value) ? value : undefined;
      },
      write: (value, path) => {
        this.#check(value, path, ruleOf());
        return wrap(value as never);
      },
    };
  }

  #listMember(shape: ValueShape): Conversion<string> {
    const codec: Codec<unknown> = PLAIN_CODECS[shape.type as keyof PlainValues];
    const member = this.#checked<string>(
      shape,
      (text) => codec.parse([unquote(text)]),
      (value) => quoteUnlessToken(codec.serialize(value) ?? ''),
    );
    return {
      read: member.read,
      write: (value, path) => {
        this.#check(value, path, codec.rule);
        return member.write(value, path);
      },
    };
  }

  #array<Wide>(item: Conversion<Wide>): Conversion<Wide[]> {
    return {
      read(items) {
        const values = items.map((each) => item.read(each));
        return values.includes(undefined) ? undefined : values;
      },
      write: (values, path) => {
        this.#check(values, path, ARRAY);
        return Array.from(values as unknown[], (value, index) => item.write(value, `${path}[${index}]`));
      },
    };
  }

  /** Members or parameters. A peer's unknown ones are ignored, and the program's own are a mistake. */
  #record<Wide>(
    shapes: Readonly<Record<string, ValueShape>>,
    convert: (shape: ValueShape) => Conversion<Wide>,
  ): Conversion<ReadonlyMap<string, Wide>> {
    const parts = new Map(Object.entries(shapes).map(([key, shape]) => [key, convert(shape)]));
    const known = [...parts.keys()];
    const required = known.filter((key) => !shapes[key]?.optional);
    // The members keep the order that they come in. That of a spec's keys means nothing.
    return {
      read(found) {
        const entries = [...found]
          .filter(([key]) => parts.has(key))
          .map(([key, wide]) => [key, parts.get(key)?.read(wide)]);
        const fits = required.every((key) => found.has(key)) && entries.every(([, value]) => value !== undefined);
        return fits ? Object.fromEntries(entries) : undefined;
      },
      write: (value, path) => {
        const given = this.#withKeys(value, path, known);
        const keys = new Set([...Object.keys(given).filter((key) => given[key] !== undefined), ...required]);
        return new Map([...keys].map((key) => [key, parts.get(key)?.write(given[key], `${path}.${key}`) as Wide]));
      },
    };
  }

  #withKeys(value: unknown, path: string, known: readonly string[]): Readonly<Record<string, unknown>> {
    const isRecord = (each: unknown): boolean => is.object.test(each) && !(each instanceof Map);
    this.#check(value, path, is.rule(`an object with ${known.join(', ')}`, isRecord));
    const unknown = Object.keys(value as object).find((key) => !known.includes(key));
    if (unknown === undefined) return value as Record<string, unknown>;
    const subject = `The value of ${this.#header.name}${path}`;
    throw new InvalidArgumentError(`${subject} has no member ${quote(unknown)}. ${suggest(unknown, known)}`);
  }

  /** An Item or an Inner List: its value alone or, if the shape has parameters, `{ value, parameters }`. */
  #member(shape: ValueShape): Conversion<StructuredMember> {
    const content = this.#content(shape);
    if (!shape.parameters) {
      return { read: content.read, write: (value, path) => ({ ...content.write(value, path), parameters: new Map() }) };
    }
    const parameters = this.#record(shape.parameters, (each) => this.#content(each));
    return {
      read(member) {
        const found = [...member.parameters].map(
          ([key, value]) => [key, { value, isDecimal: member.decimalParameters?.has(key) }] as const,
        );
        const result = { value: content.read(member), parameters: parameters.read(new Map(found)) };
        return result.value === undefined || result.parameters === undefined ? undefined : result;
      },
      write: (value, path) => {
        const given = this.#withKeys(value, path, ['value', 'parameters']);
        const written = [...parameters.write(given.parameters ?? {}, `${path}.parameters`)];
        return {
          ...content.write(given.value, `${path}.value`),
          parameters: new Map(written.map(([key, each]) => [key, each.value as BareItem])),
          decimalParameters: new Set(written.flatMap(([key, { isDecimal }]) => (isDecimal ? key : []))),
        };
      },
    };
  }

  #content(shape: ValueShape): Conversion<Content> {
    const checked = (unwrap: (value: unknown) => unknown, wrap: (value: never) => BareItem): Conversion<Content> =>
      this.#checked<Content>(
        shape,
        ({ value, isDecimal }) => (isDecimal && shape.type === 'integer' ? undefined : unwrap(value)),
        (value) => ({ value: wrap(value), isDecimal: shape.type === 'decimal' }),
      );
    switch (shape.type) {
      case 'inner-list': {
        const items = this.#array(this.#member(shape.items ?? {}));
        return {
          read: ({ value }) => (Array.isArray(value) ? items.read(value) : undefined),
          write: (value, path) => ({ value: items.write(value, path) as Content['value'] }),
        };
      }
      case 'token':
        return checked(
          (value) => textOf(value, 'token'),
          (token: string) => ({ token }),
        );
      case 'display-string':
        return checked(
          (value) => textOf(value, 'displayString'),
          (displayString: string) => ({ displayString }),
        );
      case 'enum':
        return checked(
          (value) => textOf(value, 'token') ?? value,
          (text: string) => (isStructuredToken(text) ? { token: text } : text),
        );
      case 'number':
      case 'decimal': {
        const { read, write } = checked(keep, keep);
        // The peer gets the rounded number, so that is what must be in range.
        return { read, write: (value, path) => write(hasFraction(value) ? roundDecimal(value) : value, path) };
      }
      default:
        return checked(keep, keep);
    }
  }
}

const keep = <Value>(value: Value): Value => value;
const hasFraction = (value: unknown): value is number => Number.isFinite(value) && !Number.isInteger(value);
