import { InvalidArgumentError, quote } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { foldPath } from '../../http/path-readings.js';
import type { PathReading } from '../request-readings.js';

/**
 * `/about` (exact), `/users/:id` (parameters), `/docs/*` (prefix, `/docs` included), `*.css` (suffix), or a RegExp
 * that must match the whole path. Written as the canonical path is: `/café`, not `/caf%C3%A9`.
 */
export type PathPattern = string | RegExp;

type NameOf<Segment> = Segment extends `:${infer Name}` ? Name : Segment extends '*' ? '*' : never;
type NamesOf<Pattern> = Pattern extends `${infer Head}/${infer Tail}` ? NameOf<Head> | NamesOf<Tail> : NameOf<Pattern>;

/** What a pattern captures: its `:name` segments, `*` for the rest after a prefix, or a RegExp's named groups. */
export type PathParams<Pattern extends PathPattern = PathPattern> = Pattern extends string
  ? string extends Pattern
    ? Readonly<Record<string, string | undefined>>
    : { readonly [Name in NamesOf<Pattern>]: string }
  : Readonly<Record<string, string | undefined>>;

export const PATTERN_RULE = is.rule(
  'a path pattern or a RegExp',
  (value) => typeof value === 'string' || value instanceof RegExp,
);

/** In order of precedence. */
const KINDS = ['exact', 'template', 'regexp', 'prefix', 'suffix', 'everything'] as const;
type Kind = (typeof KINDS)[number];

/** Parameters inherit nothing, so that `params.constructor` is as absent as any other name. */
const BARE = Object.freeze(Object.create(null));
const NO_PARAMS: PathParams = Object.freeze(Object.create(BARE));

/** A pattern, ready to match canonical paths. Routing and security share it, so that they cannot disagree. */
export class PathSpec {
  readonly pattern: PathPattern;
  readonly kind: Kind;
  /** Equal for patterns that differ only in the names of their parameters. */
  readonly shape: string;
  /** Equal for patterns that `covers` cannot tell apart. */
  readonly foldedShape: string;
  /** The segments that every matching path begins with. */
  readonly leadingSegments: readonly string[];
  readonly #segments: readonly string[] = [];
  readonly #names: readonly string[] = [];
  readonly #expression: RegExp | undefined;
  #foldedExpression: RegExp | undefined;

  constructor(pattern: PathPattern) {
    checkValue('A path pattern', pattern, PATTERN_RULE);
    this.pattern = pattern;
    this.shape = `${pattern}`;
    this.leadingSegments = [];
    if (typeof pattern !== 'string') {
      this.kind = 'regexp';
      this.shape = `^${pattern}`;
      // A decoded path can hold a line separator, which `.` must match and `$` must not.
      // regex-lint: the application wrote this expression, and only anchors are added
      this.#expression = new RegExp(`^(?:${pattern.source})$`, `${pattern.flags.replace(/[gmsy]/g, '')}s`);
    } else if (/^\*\.[^*/]+$/.test(pattern)) {
      this.kind = 'suffix';
      checkCanonical(`/${pattern}`, pattern);
    } else {
      const segments = segmentsOf(pattern);
      const firstVariable = segments.findIndex(isVariable);
      const isPrefix = segments.at(-1) === '*';
      this.kind = pattern === '/*' ? 'everything' : isPrefix ? 'prefix' : firstVariable < 0 ? 'exact' : 'template';
      this.shape = pattern.replace(/\/:[^/]+/g, '/:');
      this.leadingSegments = firstVariable < 0 ? segments : segments.slice(0, firstVariable);
      this.#segments = segments;
      this.#names = segments.filter(isVariable).map((segment) => segment.replace(':', ''));
      // regex-lint: anchored, and each variable takes one whole segment or the rest, so a path can match in one way only
      if (firstVariable >= 0) this.#expression = new RegExp(`^${segments.map(sourceOf).join('')}$`, 's');
    }
    this.foldedShape = this.kind === 'regexp' ? this.shape : foldPath(this.shape);
  }

  /** Sorts the more specific first. Regular expressions tie, and so keep their order. */
  static compare(a: PathSpec, b: PathSpec): number {
    if (a.kind !== b.kind) return KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind);
    if (a.kind === 'suffix') return b.shape.length - a.shape.length;
    const literals = (spec: PathSpec): string =>
      spec.#segments.map((segment) => (isVariable(segment) ? 0 : 1)).join('');
    return b.#segments.length - a.#segments.length || literals(b).localeCompare(literals(a));
  }

  /** The parameters, or `undefined` if `path` does not match. */
  match(path: string): PathParams | undefined {
    if (this.kind === 'exact') return path === this.pattern ? NO_PARAMS : undefined;
    if (this.kind === 'suffix') return path.endsWith(this.shape.slice(1)) ? NO_PARAMS : undefined;
    const found = (this.#expression as RegExp).exec(path);
    if (!found) return undefined;
    const params: Record<string, string | undefined> = Object.create(BARE);
    for (let index = 0; index < this.#names.length; index++) {
      const name = this.#names[index] as string;
      const value = found[index + 1] ?? '';
      // The rest stays canonical: decoded, a %2F in it could not be told from a separator.
      params[name] = name === '*' ? value : decode(value);
    }
    for (const name in found.groups) params[name] = found.groups[name] && decode(found.groups[name]);
    return params;
  }

  /** Whether some router would take `reading` for a path that matches, as Express does without regard to case. */
  covers({ path, folded }: PathReading): boolean {
    if (this.kind === 'everything' || this.match(path)) return true;
    if (this.kind === 'exact') return folded === this.foldedShape;
    if (this.kind === 'suffix') return folded.endsWith(this.foldedShape.slice(1));
    const exact = this.#expression as RegExp;
    if (this.kind !== 'regexp') {
      // regex-lint: as the expression for the pattern itself
      this.#foldedExpression ??= new RegExp(`^${this.foldedShape.slice(1).split('/').map(sourceOf).join('')}$`, 's');
      return this.#foldedExpression.test(folded);
    }
    // regex-lint: the application wrote this expression, and only a flag is added
    this.#foldedExpression ??= new RegExp(exact, `${exact.flags.replace('i', '')}i`);
    const anyCase = this.#foldedExpression;
    // With a slash added, `/login` would not be the exception in `/(?!login$).*`.
    const endings = /\(\?<?!/.test(exact.source) ? [''] : ['', '/'];
    const bare = path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path;
    return (
      anyCase.test(path) ||
      endings.some((end) => exact.test(bare + end) || anyCase.test(bare + end) || anyCase.test(folded + end))
    );
  }

  toString(): string {
    return `${this.pattern}`;
  }
}

/**
 * Those of `rules`, which are sorted by precedence, that some router may choose for `reading`: the first that matches
 * it exactly, and each that covers it and comes earlier or differs only in spelling.
 */
export function rulesFor<Rule extends { readonly spec: PathSpec }>(
  rules: readonly Rule[],
  reading: PathReading,
): Rule[] {
  const chosen: Rule[] = [];
  let exact: PathSpec | undefined;
  for (const rule of rules) {
    const { spec } = rule;
    if (exact && (spec.foldedShape !== exact.foldedShape || spec.shape === exact.shape)) continue;
    if (!spec.covers(reading)) continue;
    chosen.push(rule);
    if (spec.kind === 'everything' || spec.match(reading.path)) exact ??= spec;
  }
  return chosen;
}

const isVariable = (segment: string): boolean => segment === '*' || segment.startsWith(':');

function sourceOf(segment: string): string {
  if (segment === '*') return '(?:/(.*))?';
  return segment.startsWith(':') ? '/([^/]+)' : `/${segment.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')}`;
}

function decode(value: string): string {
  return value.includes('%') ? value.replace(/%2F|%25/g, decodeURIComponent) : value;
}

function segmentsOf(pattern: string): string[] {
  checkCanonical(pattern, pattern);
  if (pattern.replace(/\/\*$/, '').includes('*')) throw invalid(pattern, 'can have * only as in "/docs/*" or "*.css"');
  const segments = pattern.slice(1).split('/');
  for (const [index, segment] of segments.entries()) {
    if (/^\{.*\}$/.test(segment)) throw invalid(pattern, `must spell a parameter as :${segment.slice(1, -1)}`);
    if (!segment.startsWith(':')) continue;
    if (!/^:[A-Za-z_]\w*$/.test(segment)) throw invalid(pattern, 'needs a whole segment such as :name for a parameter');
    if (segments.indexOf(segment) < index) throw invalid(pattern, `has ${segment} twice`);
  }
  return segments;
}

/** Refuses a `path` that no canonical path could equal: a constraint written that way would silently guard nothing. */
export function checkCanonical(path: string, shown: string): void {
  if (!path.startsWith('/')) throw invalid(shown, 'must begin with a slash');
  if (/\/\/|\/\.\.?(?:\/|$)/.test(path)) throw invalid(shown, 'cannot have an empty or dot segment');
  if (/[?#]/.test(path)) throw invalid(shown, 'cannot have a query, fragment or optional part');
  if (/%(?!2F|25)/.test(path)) throw invalid(shown, 'must be written decoded, with only %2F and %25 as escapes');
}

function invalid(pattern: string, problem: string): InvalidArgumentError {
  return new InvalidArgumentError(`The path ${quote(pattern)} ${problem}`);
}
