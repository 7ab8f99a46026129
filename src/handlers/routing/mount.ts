import { checkValue, is } from '../../base/options.js';
import { isAmbiguous } from '../../http/path-readings.js';
import type { ServerRequest } from '../../server/index.js';
import { noteSkippedRule } from '../path-guard.js';
import { type PathReading, pathReadings, toReading } from '../request-readings.js';
import { inMount, invalidPath, type PathParams, type Segment } from './path-pattern.js';
import { mergeParams, NO_PARAMS, type PathMatcher, PathSpec } from './path-spec.js';
import type { Route } from './route.js';

/** What a request has from the mount that it is in. */
export interface MountEntry {
  /** Those of the prefix, and of the mounts around it. */
  readonly params: PathParams;
  readonly contextPath: string;
  /** The routes of the router that is mounted, if it is one. */
  readonly target: object | undefined;
  /** The routes that match the path in the outermost router, which has those of all its mounts. */
  outerRoutes(): readonly Route[];
}

/** A symbol on the request, so that `request.wrap()` carries it along. */
export const MOUNT = Symbol('mount');
export type RoutedRequest = ServerRequest & { params?: PathParams; [MOUNT]?: MountEntry };

/** The prefix of a mount, such as `/orgs/:org`. */
export class MountPrefix {
  /** Without a final slash, and so empty for the root. */
  readonly pattern: string;
  /** Matches the prefix and all below it. */
  readonly spec: PathSpec;
  readonly #whole: PathSpec | undefined;

  constructor(prefix: string) {
    checkValue('The prefix of a mount', prefix, is.string);
    if (/[*?]/.test(prefix)) throw invalidPath(prefix, 'is the prefix of a mount, and cannot have * or ?');
    this.pattern = prefix.replace(/\/$/, '');
    this.#whole = prefix === '/' || prefix === '' ? undefined : new PathSpec(this.pattern);
    this.spec = new PathSpec(`${this.pattern}/*`);
  }

  /** A copy of `request`, whose path must match, with the prefix as its context. */
  enter(request: RoutedRequest, target: object | undefined, outerRoutes: MountEntry['outerRoutes']): RoutedRequest {
    const { pathInContext } = request;
    const path = pathInContext.slice(0, this.#lengthIn(pathInContext));
    const entered = request.enterContext(path, this.pattern);
    const params = mergeParams(request[MOUNT]?.params, this.#whole?.match(path) ?? NO_PARAMS);
    entered.params = params;
    entered[MOUNT] = { params, contextPath: entered.contextPath, target, outerRoutes };
    return entered;
  }

  /**
   * A guard inside the mount reads only what follows the prefix. A server that takes the parameter in `/orgs/a%2Fadmin/x`
   * for two segments would see another rest, which that guard has not judged.
   */
  noteShiftedReadings(request: ServerRequest, entered: ServerRequest): void {
    if (this.#whole?.kind !== 'template' || !isAmbiguous(request.uri)) return;
    noteSkippedRule(request, (_request, paths) => {
      const judged = new Set(pathReadings(entered)?.map(({ path }) => path));
      return paths?.some((reading) => this.spec.covers(reading) && !judged.has(this.restOf(reading.path))) ?? true;
    });
  }

  /** The specs and the pattern of a mounted route, as the router around it sees them. */
  lift({ spec, pattern }: Route): { spec: PathMatcher; pattern: string | undefined }[] {
    const lifted = pattern && inMount(this.pattern, pattern);
    return this.#liftSpec(spec).map((each) => ({ spec: each, pattern: lifted }));
  }

  /** What follows the prefix in `path`. */
  restOf(path: string): string {
    return path.slice(this.#lengthIn(path)) || '/';
  }

  #liftSpec(spec: PathMatcher): PathMatcher[] {
    if (!this.#whole) return [spec];
    const pattern = spec instanceof PathSpec ? spec.pattern : undefined;
    if (typeof pattern !== 'string' || spec.kind === 'suffix') return [new PrefixedMatcher(this, spec)];
    const joined = new PathSpec(this.pattern + pattern);
    return pattern === '/' ? [this.#whole, joined] : [joined];
  }

  #lengthIn(path: string): number {
    let end = 0;
    for (let left = this.#whole?.segments.length ?? 0; left > 0 && end >= 0; left--) end = path.indexOf('/', end + 1);
    return end < 0 ? path.length : end;
  }
}

/** A RegExp or a suffix below a prefix, which no single pattern can express. */
class PrefixedMatcher implements PathMatcher {
  readonly kind = 'regexp';
  readonly shape: string;
  readonly foldedShape: string;
  readonly segments: readonly Segment[];
  readonly #prefix: MountPrefix;
  readonly #inner: PathMatcher;

  constructor(prefix: MountPrefix, inner: PathMatcher) {
    this.shape = prefix.spec.shape + inner.shape;
    this.foldedShape = prefix.spec.foldedShape + inner.foldedShape;
    this.segments = prefix.spec.segments;
    this.#prefix = prefix;
    this.#inner = inner;
  }

  match(path: string): PathParams | undefined {
    return this.#prefix.spec.match(path) && this.#inner.match(this.#prefix.restOf(path));
  }

  covers(reading: PathReading): boolean {
    return this.#prefix.spec.covers(reading) && this.#inner.covers(toReading(this.#prefix.restOf(reading.path)));
  }
}
