import { CACHE_DIRECTIVES } from '../../../generated/caching-table.js';
import { checkOptions, is, type Rule } from '../../base/options.js';
import { quoteString, quoteUnlessToken, splitOutsideQuotes, splitParameter } from '../field-values.js';
import type { Codec } from '../plain-codecs.js';
import { isToken } from '../syntax.js';
import { checkedName, entriesOf, PARAMETERS_RULE, type ParametersInit, TOKEN_RULE } from './parameters.js';

/** The directives of a Cache-Control (RFC 9111 section 5.2, RFC 5861, RFC 8246). Numbers are seconds. */
export interface CacheControl {
  readonly public?: boolean;
  /** `true`, or the names of the only fields that it applies to, in lower case. */
  readonly private?: boolean | readonly string[];
  /** `true`, or the names of the only fields that it applies to, in lower case. */
  readonly noCache?: boolean | readonly string[];
  readonly noStore?: boolean;
  readonly maxAge?: number;
  readonly sMaxage?: number;
  /** `Infinity` if it has no limit. */
  readonly maxStale?: number;
  readonly minFresh?: number;
  readonly staleWhileRevalidate?: number;
  readonly staleIfError?: number;
  readonly mustRevalidate?: boolean;
  readonly proxyRevalidate?: boolean;
  readonly mustUnderstand?: boolean;
  readonly noTransform?: boolean;
  readonly onlyIfCached?: boolean;
  readonly immutable?: boolean;
  /** Any other directives, by their names in lower case. One without an argument has `''`. */
  readonly extensions?: ReadonlyMap<string, string>;
}

export type CacheControlInit = { readonly [Key in Directive]?: CacheControl[Key] | undefined } & {
  readonly extensions?: ParametersInit | undefined;
};

type Directive = Exclude<keyof CacheControl, 'extensions'>;
type Value = NonNullable<CacheControl[Directive]>;

interface Kind {
  readonly rule: Rule;
  /** `earlier` is the value so far of a directive that is repeated. */
  read(argument: string, earlier: Value | undefined): Value;
}

/** Section 1.2.2. */
export const MAX_SECONDS = 2 ** 31;

const FLAG: Kind = { rule: is.boolean, read: () => true };

/** Section 4.2.1: the first of several counts, and a malformed age makes a response stale. */
const SECONDS: Kind = {
  rule: is.integer(0),
  read: (argument, earlier) => earlier ?? (/^\d+$/.test(argument) ? Math.min(Number(argument), MAX_SECONDS) : 0),
};

const SECONDS_OR_ANY: Kind = {
  rule: is.either(SECONDS.rule, is.rule('Infinity', is.oneOf(Infinity).test)),
  read: (argument, earlier) => earlier ?? (argument === '' ? Infinity : SECONDS.read(argument, undefined)),
};

/** In doubt it applies to the whole response, which is the stricter reading. */
const FIELD_NAMES: Kind = {
  rule: is.either(is.boolean, is.arrayOf(TOKEN_RULE)),
  read(argument, earlier) {
    const names = splitOutsideQuotes(argument.toLowerCase(), ',');
    return earlier === undefined && names.length > 0 && names.every(isToken) ? names : true;
  },
};

const KINDS = { none: FLAG, seconds: SECONDS, 'optional-seconds': SECONDS_OR_ANY, 'field-names': FIELD_NAMES };

/** By their names on the wire. */
const DIRECTIVES = new Map<string, { readonly key: Directive; readonly kind: Kind }>(
  CACHE_DIRECTIVES.map(({ name, key, argument }) => [name, { key, kind: KINDS[argument] }]),
);

export const CACHE_CONTROL: Codec<CacheControl, CacheControlInit> = {
  rule: is.object,
  parse(lines) {
    const known: Partial<Record<Directive, Value>> = {};
    const extensions = new Map<string, string>();
    for (const member of lines.flatMap((line) => splitOutsideQuotes(line, ','))) {
      // Some senders separate directives with semicolons. To miss a no-store for that would be unsafe.
      for (const [name, argument] of splitOutsideQuotes(member, ';').map(splitParameter)) {
        const directive = DIRECTIVES.get(name);
        if (directive) known[directive.key] = directive.kind.read(argument, known[directive.key]);
        else if (isToken(name) && !extensions.has(name)) extensions.set(name, argument);
      }
    }
    return (extensions.size > 0 ? { ...known, extensions } : known) as CacheControl;
  },
  serialize(directives) {
    const rules = Object.fromEntries([...DIRECTIVES.values()].map(({ key, kind }) => [key, kind.rule]));
    checkOptions<object>('it', directives, { ...rules, extensions: PARAMETERS_RULE });
    const known = [...DIRECTIVES].flatMap(([name, { key }]) => serializeDirective(name, directives[key]) ?? []);
    const others = entriesOf(directives.extensions ?? {}).map(
      ([name, argument]) => checkedName(name) + (argument && `=${quoteUnlessToken(argument)}`),
    );
    return [...known, ...others].join(', ') || undefined;
  },
};

function serializeDirective(name: string, value: Value | undefined): string | undefined {
  if (value === undefined || value === false) return undefined;
  if (value === true || value === Infinity) return name;
  if (typeof value === 'number') return `${name}=${value}`;
  return value.length > 0 ? `${name}=${quoteString(value.join(', '))}` : name;
}
