import { domainToASCII } from 'node:url';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidArgumentError, quote } from '../../base/errors.js';
import { type Component, componentsOf, LifeCycle } from '../../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { isAuthority } from '../../http/authority.js';
import { encodePath } from '../../http/canonical-path.js';
import { foldPath } from '../../http/path-readings.js';
import { isWithin } from '../../http/uri-reference.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  passRefusal,
  type ServerRequest,
  type ServerResponse,
  toHandlerFunction,
} from '../../server/index.js';
import { noteSkippedRule } from '../path-guard.js';
import type { PathReading } from '../request-readings.js';
import { noteMountPoint } from '../store-name.js';
import { checkCanonical } from './path-pattern.js';

/** Which requests belong to a `context()`. */
export interface ContextOptions {
  /** Such as `/shop`. The root by default. */
  path?: string;
  /** Names such as `example.test`, or `*.example.test` for all below it. Any host by default. */
  virtualHosts?: readonly string[];
  /** Whether `/shop` is redirected to `/shop/`, so that relative links work. If not, it is served as `/shop/` is. */
  redirectToSlash?: boolean;
}

const RULES: Rules<ContextOptions> = {
  path: is.string,
  virtualHosts: is.arrayOf(is.string),
  redirectToSlash: is.boolean,
};

/** A URL parser decodes a host, and Express ends the proxy's X-Forwarded-Host at a comma. */
const AMBIGUOUS_HOST = /[%,]/;

/** A handler with its place among the paths and hosts of a server. Made by `context()`. */
export class Context<Extra = unknown> extends LifeCycle implements HandlerObject<Extra> {
  /** Without a final slash, and so empty for the root. */
  readonly path: string;
  /** In lower case and ASCII. */
  readonly virtualHosts: readonly string[];
  readonly handle: HandlerFunction<Extra>;
  /** @internal */
  readonly components: readonly Component[];

  readonly #foldedPath: string;

  /** @internal */
  constructor(options: ContextOptions, next: Handler<Extra>) {
    checkOptions('context', options, RULES);
    const handle = toHandlerFunction(next);
    super(componentsOf(next));
    this.components = componentsOf(next);
    this.path = toContextPath(options.path || '/');
    this.#foldedPath = foldPath(this.path);
    this.virtualHosts = [...new Set(options.virtualHosts?.map(toHostPattern))].sort();
    for (const component of this.components) noteMountPoint(component, this.mountPoint);
    const { redirectToSlash = true } = options;
    this.handle = (request, response) => {
      if (!this.matches(request)) return false;
      if (this.path === '') return handle(request, response);
      if (!redirectToSlash || request.pathInContext !== this.path) {
        return handle(request.enterContext(this.path), response);
      }
      const { method, path, uri } = request;
      const isRetrieval = method === HttpMethod.GET || method === HttpMethod.HEAD;
      return response.redirect(
        `${encodePath(path)}/${uri.query === undefined ? '' : `?${uri.query}`}`,
        isRetrieval ? HttpStatus.MOVED_PERMANENTLY : HttpStatus.PERMANENT_REDIRECT,
      );
    };
  }

  onRefused(request: ServerRequest, response: ServerResponse): void {
    if (!this.matches(request)) return;
    const inContext = this.path === '' ? request : request.enterContext(this.path);
    for (const component of this.components) passRefusal(component, inContext, response);
  }

  /** @internal Equal for contexts of which one replaces the other. */
  get mountPoint(): string {
    return [this.path || '/', ...this.virtualHosts].join(' ');
  }

  /** @internal */
  matches(request: ServerRequest): boolean {
    if (this.virtualHosts.length > 0 && AMBIGUOUS_HOST.test(request.serverName)) noteSkippedRule(request, () => true);
    if (isWithin(request.pathInContext, this.path)) return this.hostRank(request) >= 0;
    noteSkippedRule(request, this.#coversReading);
    return false;
  }

  /** @internal Higher for a closer match of the request's host; 0 for any host, and -1 for none. */
  hostRank(request: ServerRequest): number {
    if (this.virtualHosts.length === 0) return 0;
    const host = request.serverName.replace(/\.$/, '');
    if (this.virtualHosts.includes(host)) return Number.MAX_SAFE_INTEGER;
    const wildcards = this.virtualHosts.filter((each) => each.startsWith('*.') && host.endsWith(each.slice(1)));
    return Math.max(-1, ...wildcards.map((each) => each.length));
  }

  /** `/Admin/a` and `/admin;/a` are not in the context `/admin`, which may guard them, but Express and Tomcat read them so. */
  readonly #coversReading = (request: ServerRequest, paths: readonly PathReading[] | undefined): boolean =>
    this.hostRank(request) >= 0 && (paths?.some(({ folded }) => isWithin(folded, this.#foldedPath)) ?? true);

  protected override describe(): string {
    return `context ${this.mountPoint}`;
  }
}

/**
 * Gives `next` the requests below a path, for some hosts, with `contextPath` and `pathInContext` set. Declines others.
 *
 * @example
 * context({ path: '/shop', virtualHosts: ['example.test'] }, shop);
 */
export function context<Extra = unknown>(options: ContextOptions, next: Handler<Extra>): Context<Extra> {
  return new Context(options, next);
}

function toContextPath(path: string): string {
  checkCanonical(path, path);
  if (/\*|\/:/.test(path))
    throw new InvalidArgumentError(
      `The context path ${quote(path)} cannot be a pattern. For parameters, use mount() of a router`,
    );
  return path.replace(/\/$/, '');
}

function toHostPattern(pattern: string): string {
  const wildcard = pattern.startsWith('*.') ? '*.' : '';
  const name = pattern.slice(wildcard.length).replace(/\.$/, '');
  const host = /[*/]|:\d*$/.test(name) ? '' : domainToASCII(name);
  if (isAuthority(host)) return wildcard + host;
  throw new InvalidArgumentError(`${quote(pattern)} in virtualHosts must be a host, with no scheme or port`);
}
