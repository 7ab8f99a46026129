import { checkValue } from '../../base/options.js';
import { foldPath } from '../../http/path-readings.js';
import type { PathReading } from '../request-readings.js';
import {
  checkCanonical,
  PATTERN_RULE,
  type PathParams,
  type PathPattern,
  parseSegments,
  type Segment,
  withoutOptionals,
} from './path-pattern.js';

/** In order of precedence. */
const KINDS = ['exact', 'template', 'regexp', 'prefix', 'suffix', 'everything'] as const;

/** Parameters inherit nothing, so that `params.constructor` is as absent as any other name. */
const BARE = Object.freeze(Object.create(null));
export const NO_PARAMS: PathParams = Object.freeze(Object.create(BARE));

export function mergeParams(outer: PathParams | undefined, inner: PathParams): PathParams {
  return outer === undefined || outer === NO_PARAMS ? inner : Object.assign(Object.create(BARE), outer, inner);
}

/** A test of paths, with what decides its precedence. */
export interface PathMatcher {
  readonly kind: (typeof KINDS)[number];
  /** Equal for patterns that differ only in the names of their parameters. */
  readonly shape: string;
  /** Equal for patterns that `covers` cannot tell apart. */
  readonly foldedShape: string;
  /** What every matching path begins with. */
  readonly segments: readonly Segment[];
  /** The parameters, or `undefined` if `path` does not match. */
  match(path: string): PathParams | undefined;
  /** Whether some router would take `reading` for a path that matches, as Express does without regard to case. */
  covers(reading: PathReading): boolean;
}

/** A pattern, ready to match canonical paths. Routing and security share it, so that they cannot disagree. */
export class PathSpec implements PathMatcher {
  readonly pattern: PathPattern;
  readonly kind: PathMatcher['kind'];
  readonly shape: string;
  readonly foldedShape: string;
  readonly segments: readonly Segment[] = [];
  readonly #variables: readonly Segment[] = [];
  readonly #expression: RegExp | undefined;
  #foldedExpression: RegExp | undefined;

  /** One spec, and one more for each optional parameter that a path may leave out. The longest comes first. */
  static allOf(pattern: PathPattern): PathSpec[] {
    checkValue('A path pattern', pattern, PATTERN_RULE);
    return (typeof pattern === 'string' ? withoutOptionals(pattern) : [pattern]).map((each) => new PathSpec(each));
  }

  /** @param pattern Has no optional parameter. */
  constructor(pattern: PathPattern) {
    this.pattern = pattern;
    this.shape = `${pattern}`;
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
      this.segments = parseSegments(pattern);
      this.#variables = this.segments.filter(({ name }) => name !== undefined);
      const isExact = this.#variables.length === 0;
      this.kind = pattern === '/*' ? 'everything' : pattern.endsWith('/*') ? 'prefix' : isExact ? 'exact' : 'template';
      this.shape = pattern.replace(/\/:\w+/g, '/:');
      if (!isExact) this.#expression = expressionOf(this.shape, '+');
    }
    this.foldedShape = this.kind === 'regexp' ? this.shape : foldPath(this.shape);
  }

  match(path: string): PathParams | undefined {
    if (this.kind === 'exact') return path === this.pattern ? NO_PARAMS : undefined;
    if (this.kind === 'suffix') return path.endsWith(this.shape.slice(1)) ? NO_PARAMS : undefined;
    const found = (this.#expression as RegExp).exec(path);
    if (!found) return undefined;
    const params: Record<string, string | undefined> = Object.create(BARE);
    for (let index = 0; index < this.#variables.length; index++) {
      const { name, text } = this.#variables[index] as Segment;
      const value = found[index + 1] ?? '';
      // `/...json` would give `..`, which no other parameter can be.
      if (text !== '' && ENDS_IN_DOT_SEGMENT.test(value)) return undefined;
      // The rest stays canonical: decoded, a %2F in it could not be told from a separator.
      params[name as string] = name === '*' ? value : decode(value);
    }
    for (const name in found.groups) params[name] = found.groups[name] && decode(found.groups[name]);
    return params;
  }

  covers({ path, folded }: PathReading): boolean {
    if (this.kind === 'everything' || this.match(path)) return true;
    if (this.kind === 'exact') return folded === this.foldedShape;
    if (this.kind === 'suffix') return folded.endsWith(this.foldedShape.slice(1));
    const exact = this.#expression as RegExp;
    if (this.kind !== 'regexp') {
      // Folding takes away a value that is only white space, and leaves its ending.
      this.#foldedExpression ??= expressionOf(this.foldedShape, '*');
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
}

/** Sorts the more specific first. Regular expressions tie, and so keep their order. */
export function bySpecificity(a: PathMatcher, b: PathMatcher): number {
  if (a.kind !== b.kind) return KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind);
  if (a.kind === 'suffix') return b.shape.length - a.shape.length;
  let difference = b.segments.length - a.segments.length;
  for (let index = 0; difference === 0 && index < a.segments.length; index++) {
    difference = rankOf(b.segments[index] as Segment) - rankOf(a.segments[index] as Segment);
  }
  return difference;
}

/** Literal text, then the parameter with the longer ending. */
function rankOf({ name, text }: Segment): number {
  return name === undefined ? Number.MAX_SAFE_INTEGER : text.length;
}

/**
 * Those of `rules`, which are sorted by precedence, that some router may choose for `reading`: the first that matches
 * it exactly, and each that covers it and comes earlier or differs only in spelling.
 */
export function rulesFor<Rule extends { readonly spec: PathMatcher }>(
  rules: readonly Rule[],
  reading: PathReading,
): Rule[] {
  const chosen: Rule[] = [];
  let exact: PathMatcher | undefined;
  for (const rule of rules) {
    const { spec } = rule;
    if (exact && (spec.foldedShape !== exact.foldedShape || spec.shape === exact.shape)) continue;
    if (!spec.covers(reading)) continue;
    chosen.push(rule);
    if (spec.kind === 'everything' || spec.match(reading.path)) exact ??= spec;
  }
  return chosen;
}

const ENDS_IN_DOT_SEGMENT = /(?:^|%2F|\\)\.\.?$/;

/** @param beforeEnding How many characters a parameter with a literal ending takes. */
function expressionOf(shape: string, beforeEnding: '+' | '*'): RegExp {
  const quoted = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  const sourceOf = (segment: string): string => {
    if (segment === '*') return '(?:/(.*))?';
    if (segment === ':') return '/([^/]+)';
    return segment.startsWith(':') ? `/([^/]${beforeEnding})${quoted(segment.slice(1))}` : `/${quoted(segment)}`;
  };
  // regex-lint: anchored, and each variable ends with its segment or takes the rest, so a path can match in one way only
  return new RegExp(`^${shape.slice(1).split('/').map(sourceOf).join('')}$`, 's');
}

function decode(value: string): string {
  return value.includes('%') ? value.replace(/%2F|%25/g, decodeURIComponent) : value;
}
