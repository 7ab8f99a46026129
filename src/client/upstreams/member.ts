import { isIP } from 'node:net';
import { inspect } from 'node:util';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { parseZonedUrl } from '../../http/zoned-url.js';
import type { Endpoint, EndpointState } from '../../pool/endpoint.js';
import { type Origin, originOf } from '../request/origin.js';
import { Health } from './outlier-detector.js';

/** One server, as `upstreams` is told of it. */
export interface EndpointOptions {
  /** Such as `http://10.0.0.1:8080` or `https://api.internal/v2`. */
  url: string | URL;
  /** The IP address to connect to, in place of the URL's host. */
  address?: string | undefined;
  /** Its share of the requests, relative to the others. Default 1. */
  weight?: number | undefined;
  /** Whether it is used only when no other is up. Default false. */
  backup?: boolean | undefined;
  /** For your own strategy, such as `{ zone: 'b' }`. */
  attributes?: Readonly<Record<string, unknown>> | undefined;
}

/** An endpoint, or just its URL. */
export type EndpointInit = string | URL | EndpointOptions;

const MAX_WEIGHT = 1_000_000;

export const isUrl = (value: unknown): value is string | URL => typeof value === 'string' || value instanceof URL;

export const ENDPOINTS_RULE = is.arrayOf(
  is.rule('a URL, or { url }', (value) => isUrl(value) || is.object.test(value)),
);

const RULES: Rules<EndpointOptions> = {
  url: is.required(is.rule('a URL', isUrl)),
  address: is.rule('an IP address', (value) => typeof value === 'string' && isIP(value) !== 0),
  weight: is.rule(
    `a number above 0, up to ${MAX_WEIGHT}`,
    (value) => typeof value === 'number' && value > 0 && value <= MAX_WEIGHT,
  ),
  backup: is.boolean,
  attributes: is.object,
};

/** The origin and the path of an endpoint's URL. */
export function parseEndpointUrl(subject: string, given: string | URL): { origin: Origin; path: string } {
  const zoned = parseZonedUrl(given);
  const url = zoned?.url;
  // The URL stays out of the message: it may hold a password.
  if (!zoned || !url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname) {
    const form = 'like http://host:8080 or https://host/path, without credentials, query or fragment';
    throw new InvalidArgumentError(`${subject} must be ${form}`);
  }
  return { origin: originOf(zoned), path: url.pathname.replace(/\/$/, '') };
}

/** An endpoint, with what its `upstreams` keeps about it. */
export class Member implements Endpoint {
  readonly id: string;
  readonly url: string;
  readonly origin: string;
  readonly parsedOrigin: Origin;
  readonly path: string;
  readonly address: string | undefined;
  weight: number;
  backup: boolean;
  attributes: Readonly<Record<string, unknown>>;
  active = 0;
  requests = 0;
  failures = 0;
  readonly health = new Health();
  /** Why its health checks fail; `undefined` while they pass. */
  checkFailure: string | undefined;
  isDraining = false;
  /** The requests that it has been sent since it last answered or failed one, and when the first of them began. */
  unanswered = 0;
  silentSince = 0;
  /** When its slow start began, by `performance.now()`. */
  warmingSince: number | undefined;

  constructor(init: EndpointInit, subject: string) {
    const options = isUrl(init) ? { url: init } : init;
    checkOptions(subject, options, RULES);
    const { origin, path } = parseEndpointUrl(`The URL of ${subject}`, options.url);
    this.parsedOrigin = origin;
    this.origin = origin.href;
    this.path = path;
    this.url = origin.href + path;
    this.address = options.address;
    this.id = this.address === undefined ? this.url : `${this.url} at ${this.address}`;
    this.weight = options.weight ?? 1;
    this.backup = options.backup ?? false;
    this.attributes = Object.freeze({ ...options.attributes });
  }

  get state(): EndpointState {
    if (this.isDraining) return 'draining';
    if (this.checkFailure !== undefined) return 'down';
    if (!this.health.isEjected) return 'up';
    return this.health.isOnTrial ? 'trial' : 'down';
  }

  get reason(): string | undefined {
    if (this.checkFailure !== undefined) return `health check: ${this.checkFailure}`;
    return this.health.isEjected ? `ejected: ${this.health.reason}` : undefined;
  }

  get ejections(): number {
    return this.health.ejections;
  }

  dump(): string {
    const { id, state, weight, backup, active, requests, failures, ejections, reason } = this;
    const counts = `active=${active} requests=${requests} failures=${failures} ejections=${ejections}`;
    return `${id} ${state}${backup ? ' backup' : ''} weight=${weight} ${counts}${reason ? ` (${reason})` : ''}`;
  }

  toJSON(): Omit<Endpoint, 'toJSON'> {
    const { id, url, origin, path, address, weight, backup, attributes } = this;
    const { state, reason, active, requests, failures, ejections } = this;
    const counts = { active, requests, failures, ejections };
    return { id, url, origin, path, address, weight, backup, attributes, state, reason, ...counts };
  }

  [inspect.custom](): string {
    return `Endpoint ${inspect(this.toJSON())}`;
  }
}
