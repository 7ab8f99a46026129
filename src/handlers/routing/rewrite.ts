import { InvalidArgumentError, quote } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { encodePath } from '../../http/canonical-path.js';
import { type Handler, type HandlerObject, middleware } from '../../server/index.js';
import { enforcePathGuards } from '../path-guard.js';
import { PATTERN_RULE, type PathParams, type PathPattern } from './path-pattern.js';
import { PathSpec } from './path-spec.js';

/** One rule of `rewrite()`. */
export interface RewriteRule {
  /** A path in the context, as a router takes it. */
  from: PathPattern;
  /**
   * A path in the context, or for a redirect also a URL. `:name` and `*` stand for what `from` captured. The request's
   * query is kept, unless this has one.
   */
  to: string;
  /** Redirects the client with this status, in place of serving the other path. */
  redirect?: 301 | 302 | 303 | 307 | 308;
}

/** For `rewrite()`. */
export interface RewriteOptions {
  /** The first that matches applies, and no other. */
  rules: readonly RewriteRule[];
}

const RULE_RULES: Rules<RewriteRule> = {
  from: is.required(PATTERN_RULE),
  to: is.required(is.string),
  redirect: is.oneOf(301, 302, 303, 307, 308),
};

const PLACEHOLDER = /:([A-Za-z_]\w*)|\*/g;
/** A URL up to the end of its authority, which no capture may change. */
const ORIGIN = /^https?:\/\/[^/?#]+/i;

class Rule {
  readonly redirect: number | undefined;
  /** Empty for a path. */
  readonly origin: string;
  readonly #from: readonly PathSpec[];
  readonly #path: string;
  readonly #query: string | undefined;
  readonly #fragment: string;

  constructor(owner: string, rule: RewriteRule) {
    checkOptions(owner, rule, RULE_RULES);
    const { from, to, redirect } = rule;
    this.#from = PathSpec.allOf(from);
    this.redirect = redirect;
    this.origin = (redirect && ORIGIN.exec(to)?.[0]) || '';
    if (this.origin ? !URL.canParse(this.origin) : !/^\/(?!\/)/.test(to)) {
      throw new InvalidArgumentError(
        `The option to of ${owner} must be a path, or with redirect a URL, not ${quote(to)}`,
      );
    }
    const rest = to.slice(this.origin.length);
    const [, path = '', query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(rest) ?? [];
    this.#path = path || '/';
    this.#query = query;
    this.#fragment = fragment;
    const captured = this.#from[0]?.segments.map((segment) => segment.name) ?? [];
    for (const [placeholder, name = '*'] of `${path}?${query}`.matchAll(PLACEHOLDER)) {
      const isCaptured = typeof from === 'string' ? captured.includes(name) : from.source.includes(`(?<${name}>`);
      if (!isCaptured) throw new InvalidArgumentError(`${owner} uses ${placeholder}, which its from does not capture`);
      if (
        `${from}`.includes(`${placeholder}?`) &&
        `${rest}/`.includes(`${placeholder}?/`) &&
        typeof from === 'string'
      ) {
        throw new InvalidArgumentError(`In the to of ${owner}, write ${placeholder} without ?, which starts the query`);
      }
    }
  }

  /** The new path and query, or `undefined` if the rule does not apply. */
  apply(path: string, query: string | undefined): string | undefined {
    let params: PathParams | undefined;
    for (const spec of this.#from) params ??= spec.match(path);
    if (!params) return undefined;
    const newPath = fill(withoutOmitted(this.#path, params), params, (value, name) => this.#encodeForPath(value, name));
    // A capture that is part of a segment, as in `/a(?<rest>.*)`, could otherwise climb out of `to`.
    if (/\/\.\.?(?:\/|$)/.test(newPath)) return undefined;
    const newQuery = this.#query === undefined ? query : fill(this.#query, params, encodeForQuery);
    const suffix = newQuery === undefined ? '' : `?${newQuery}`;
    return newPath.replace(/^\/+/, '/') + suffix + (this.redirect ? this.#fragment : '');
  }

  /** A parameter of a pattern stays one segment. The rest of a path, and a group of a RegExp, may be several. */
  #encodeForPath(value: string, name: string): string {
    if (name === '*') return encodePath(value);
    const encoded = encodePath(value.replaceAll('%', '%25'));
    return this.#from[0]?.kind === 'regexp' ? encoded : encoded.replaceAll('/', '%2F');
  }
}

/** An optional parameter that the path left out takes its segment with it. */
function withoutOmitted(template: string, params: PathParams): string {
  return template.replace(/\/:([A-Za-z_]\w*)(?=\/|$)/g, (segment, name) => (name in params ? segment : '')) || '/';
}

function fill(template: string, params: PathParams, encode: (value: string, name: string) => string): string {
  return template.replace(PLACEHOLDER, (_, name = '*') => encode(params[name] ?? '', name));
}

function encodeForQuery(value: string, name: string): string {
  const text = name === '*' ? value.replace(/%2F|%25/g, decodeURIComponent) : value;
  return new URLSearchParams({ '': text }).toString().slice(1);
}

/**
 * Serves some paths as others, or redirects them. Constraints around it and inside it apply to the new path.
 *
 * @example
 * rewrite({ rules: [{ from: '/blog/:id', to: '/posts/:id', redirect: 301 }, { from: '/v1/*', to: '/api/*' }] }, app);
 */
export function rewrite<Extra = unknown>(options: RewriteOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('rewrite', options, { rules: is.required(is.arrayOf(is.object)) });
  const rules = options.rules.map((rule, index) => new Rule(`rules[${index}] of rewrite`, rule));
  return middleware(
    (request, response, inner) => {
      for (const rule of rules) {
        const target = rule.apply(request.pathInContext, request.uri.query);
        if (target === undefined) continue;
        if (!rule.redirect) return enforcePathGuards(request.serveAs(target), response, inner);
        return response.redirect((rule.origin || encodePath(request.contextPath)) + target, rule.redirect);
      }
      return inner(request, response);
    },
    { name: 'rewrite' },
  )(next);
}
