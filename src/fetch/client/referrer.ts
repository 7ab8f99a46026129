import { HttpHeader } from '../../../generated/http-header.js';
import type { ClientExchange } from '../../client/index.js';

/** A longer referrer is cut down to its origin (Referrer Policy section 8.3). */
const MAX_LENGTH = 4096;
const DEFAULT_POLICY = 'strict-origin-when-cross-origin';
const LOOPBACK = /^(?:127\.\d+\.\d+\.\d+|\[::1\]|(?:.+\.)?localhost\.?)$/;

type Disclosure = 'url' | 'origin' | 'nothing';
type Policy = Readonly<Record<'sameOrigin' | 'crossOrigin' | 'downgrade', Disclosure>>;

/**
 * How much of the referrer each policy reveals (Referrer Policy section 3). As in Node, `same-origin` and
 * `origin-when-cross-origin` count every request as cross-origin, since a program has no origin of its own.
 */
const POLICIES = new Map<string, Policy>([
  ['no-referrer', { sameOrigin: 'nothing', crossOrigin: 'nothing', downgrade: 'nothing' }],
  ['no-referrer-when-downgrade', { sameOrigin: 'url', crossOrigin: 'url', downgrade: 'nothing' }],
  ['origin', { sameOrigin: 'origin', crossOrigin: 'origin', downgrade: 'origin' }],
  ['origin-when-cross-origin', { sameOrigin: 'origin', crossOrigin: 'origin', downgrade: 'origin' }],
  ['same-origin', { sameOrigin: 'nothing', crossOrigin: 'nothing', downgrade: 'nothing' }],
  ['strict-origin', { sameOrigin: 'origin', crossOrigin: 'origin', downgrade: 'nothing' }],
  [DEFAULT_POLICY, { sameOrigin: 'url', crossOrigin: 'origin', downgrade: 'nothing' }],
  ['unsafe-url', { sameOrigin: 'url', crossOrigin: 'url', downgrade: 'url' }],
]);

const isTrustworthy = ({ protocol, hostname }: URL): boolean => protocol === 'https:' || LOOPBACK.test(hostname);

/** Sets the Referer of each hop of one call. What one hop has withheld, no later hop gets. */
export class Referrer {
  #url: URL | undefined;
  #policy: Policy;

  private constructor(url: URL, policy: string) {
    this.#url = Object.assign(url, { username: '', password: '', hash: '' });
    this.#policy = POLICIES.get(policy || DEFAULT_POLICY) as Policy;
  }

  /** `undefined` if `request` has no referrer to send, or has a Referer header of its own. */
  static of({ referrer, referrerPolicy, headers }: Request): Referrer | undefined {
    const isSent = /^https?:/.test(referrer) && !headers.has(HttpHeader.REFERER);
    return isSent ? new Referrer(new URL(referrer), referrerPolicy) : undefined;
  }

  /** The Referer for the next hop. */
  narrowFor(target: URL): string | undefined {
    const url = this.#url;
    if (!url) return undefined;
    const isDowngrade = isTrustworthy(url) && !isTrustworthy(target);
    const { sameOrigin, crossOrigin, downgrade } = this.#policy;
    const disclosure = url.origin === target.origin ? sameOrigin : isDowngrade ? downgrade : crossOrigin;
    if (disclosure === 'nothing') this.#url = undefined;
    else if (disclosure === 'origin' || url.href.length > MAX_LENGTH) this.#url = new URL(url.origin);
    return this.#url?.href;
  }

  readonly onQueued = ({ request }: ClientExchange): void => {
    request.headers.put(HttpHeader.REFERER, this.narrowFor(new URL(request.url)));
  };

  /** A redirect may name the policy for the next hop. The last known name counts. */
  readonly onHeaders = ({ response }: ClientExchange): void => {
    for (const name of response?.headers.getCSV(HttpHeader.REFERRER_POLICY) ?? []) {
      this.#policy = POLICIES.get(name) ?? this.#policy;
    }
  };
}
