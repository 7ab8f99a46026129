import { InvalidArgumentError, quote } from '../../base/errors.js';
import { is } from '../../base/options.js';

/**
 * `/about` (exact), `/users/:id`, `/users/:id?` and `/users/:id.json` (parameters), `/docs/*` (prefix, `/docs`
 * included), `*.css` (suffix), or a RegExp that must match the whole path. Written as the canonical path is: `/café`,
 * not `/caf%C3%A9`.
 */
export type PathPattern = string | RegExp;

type SegmentsOf<Pattern> = Pattern extends `${infer Head}/${infer Tail}` ? Head | SegmentsOf<Tail> : Pattern;
type OptionalName<Segment> = Segment extends `:${infer Name}?` ? Name : never;
type RequiredName<Segment> = Segment extends `:${string}?`
  ? never
  : Segment extends `:${infer Name}.${string}` | `:${infer Name}`
    ? Exclude<Name, `${string}.${string}`>
    : Extract<Segment, '*'>;
type Merged<Parts> = { [Name in keyof Parts]: Parts[Name] };

/** What a pattern captures: its `:name` segments, `*` for the rest after a prefix, or a RegExp's named groups. */
export type PathParams<Pattern extends PathPattern = PathPattern> = Pattern extends string
  ? string extends Pattern
    ? Readonly<Record<string, string | undefined>>
    : Merged<
        { readonly [Name in RequiredName<SegmentsOf<Pattern>>]: string } & {
          readonly [Name in OptionalName<SegmentsOf<Pattern>>]?: string;
        }
      >
  : Readonly<Record<string, string | undefined>>;

/** What a route, or the prefix of a mount, adds to a request. */
export interface WithParams<Pattern extends PathPattern> {
  readonly params: PathParams<Pattern>;
}

export const PATTERN_RULE = is.rule(
  'a path pattern or a RegExp',
  (value) => typeof value === 'string' || value instanceof RegExp,
);

/** Literal text, a parameter with the literal ending that follows it, or the rest of the path. */
export interface Segment {
  /** `*` for the rest, and `undefined` for literal text. */
  readonly name: string | undefined;
  readonly text: string;
}

const PARAMETER = /^:([A-Za-z_]\w*)(\.[^:]+)?$/;
const OPTIONAL = /^:[A-Za-z_]\w*\?$/;

/** The patterns that `pattern` stands for, the longest first: `/a/:id` and `/a` for `/a/:id?`. */
export function withoutOptionals(pattern: string): string[] {
  const segments = pattern.split('/');
  const first = segments.findIndex((segment) => OPTIONAL.test(segment));
  if (first < 1) return [pattern];
  if (!segments.slice(first).every((segment) => OPTIONAL.test(segment))) {
    throw invalidPath(pattern, 'can have optional parameters only at its end');
  }
  const required = segments.map((segment, index) => (index < first ? segment : segment.slice(0, -1)));
  return Array.from({ length: segments.length - first + 1 }, (_, omitted) => {
    return required.slice(0, segments.length - omitted).join('/') || '/';
  });
}

/** For a pattern that begins with a slash and has no optional parameter. */
export function parseSegments(pattern: string): Segment[] {
  if (/\/:[^/]*\?/.test(pattern)) throw invalidPath(pattern, 'can have ? only as in "/users/:id?"');
  checkCanonical(pattern, pattern);
  if (pattern.replace(/\/\*$/, '').includes('*')) {
    throw invalidPath(pattern, 'can have * only as in "/docs/*" or "*.css"');
  }
  const names = new Set<string>();
  const parse = (segment: string): Segment => {
    if (segment === '*') return { name: '*', text: '' };
    if (/^\{.*\}$/.test(segment)) throw invalidPath(pattern, `must spell a parameter as :${segment.slice(1, -1)}`);
    if (!segment.startsWith(':')) return { name: undefined, text: segment };
    const [, name, text = ''] = PARAMETER.exec(segment) ?? [];
    if (!name) throw invalidPath(pattern, 'needs a whole segment such as :name, or :name.json, for a parameter');
    if (names.has(name)) throw invalidPath(pattern, `has :${name} twice`);
    names.add(name);
    return { name, text };
  };
  return pattern.slice(1).split('/').map(parse);
}

/** Refuses a `path` that no canonical path could equal: a constraint written that way would silently guard nothing. */
export function checkCanonical(path: string, shown: string): void {
  if (!path.startsWith('/')) throw invalidPath(shown, 'must begin with a slash');
  if (/\/\/|\/\.\.?(?:\/|$)/.test(path)) throw invalidPath(shown, 'cannot have an empty or dot segment');
  if (/[?#]/.test(path)) throw invalidPath(shown, 'cannot have a query, fragment or optional part');
  if (/%(?!2F|25)/.test(path)) throw invalidPath(shown, 'must be written decoded, with only %2F and %25 as escapes');
}

export function invalidPath(pattern: string, problem: string): InvalidArgumentError {
  return new InvalidArgumentError(`The path ${quote(pattern)} ${problem}`);
}

/** The text of `pattern` below a context. */
export function inContext(prefix: string, pattern: string): string {
  return prefix === '' || pattern.startsWith('/') ? prefix + pattern : `${prefix}/${pattern}`;
}

/** The text of `pattern` below a mount, whose root is the prefix itself. */
export function inMount(prefix: string, pattern: string): string {
  return pattern === '/' ? prefix || '/' : inContext(prefix, pattern);
}
