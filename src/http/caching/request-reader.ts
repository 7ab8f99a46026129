import { CREDENTIAL_WORDS, NOT_CREDENTIAL_HEADERS, ROUTING_HEADERS } from '../../../generated/caching-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { isHopByHopHeader, isSensitiveHeader } from '../../constants/facts.js';
import type { HttpFields } from '../http-fields.js';
import type { CacheControl } from '../parsed-values/cache-control.js';
import { NO_DIRECTIVES } from './freshness.js';

/** What the fields of a request mean to a cache. */
export interface RequestTraits {
  directives: CacheControl;
  /** The names of the fields that tell who is asking, in lower case. */
  credentials: readonly string[];
  /** Those fields as text. */
  identity: string;
  /** As text, the fields that may change which resource is meant. */
  routing: string;
  /** Whether it has If-None-Match or If-Modified-Since. */
  isConditional: boolean;
  hasRange: boolean;
  /** Whether only the origin can answer it (RFC 9111 section 4.3.2). */
  isForOrigin: boolean;
}

type Role = 'credential' | 'routing' | 'forwarded' | 'directives' | 'condition' | 'range' | 'for-origin' | 'none';

const FIXED_ROLES: ReadonlyMap<string, Role> = new Map([
  ['cache-control', 'directives'],
  ['pragma', 'directives'],
  ['if-none-match', 'condition'],
  ['if-modified-since', 'condition'],
  ['range', 'range'],
  ['if-match', 'for-origin'],
  ['if-unmodified-since', 'for-origin'],
  ['forwarded', 'forwarded'],
]);

const NO_NAMES: readonly string[] = Object.freeze([]);
const PRAGMA_NO_CACHE: CacheControl = Object.freeze({ noCache: true });
const MAX_KNOWN_NAMES = 512;

/** Reads the fields of requests in one pass. */
export class RequestReader {
  readonly #sensitiveNames: ReadonlySet<string>;
  readonly #roles = new Map<string, Role>();

  /** @param sensitiveNames More names of credentials. */
  constructor(sensitiveNames: readonly string[] = []) {
    this.#sensitiveNames = new Set(sensitiveNames.map((name) => name.toLowerCase()));
  }

  read(fields: HttpFields): RequestTraits {
    const traits: RequestTraits = {
      directives: NO_DIRECTIVES,
      credentials: NO_NAMES,
      identity: '',
      routing: '',
      isConditional: false,
      hasRange: false,
      isForOrigin: false,
    };
    let credentials: Set<string> | undefined;
    let hasDirectives = false;
    for (const { lowerCaseName: name, value } of fields.list) {
      const role = this.#roles.get(name) ?? this.#learn(name);
      if (role === 'none') continue;
      if (role === 'credential') {
        credentials = (credentials ?? new Set()).add(name);
        traits.identity += `${name}:${value}\n`;
      } else if (role === 'routing') traits.routing += `${name}:${value}\n`;
      // Its `for` differs for each client.
      else if (role === 'forwarded') traits.routing += `${value.match(/(?:host|proto)=[^;,]*/gi) ?? ''}\n`;
      else if (role === 'directives') hasDirectives = true;
      else if (role === 'condition') traits.isConditional = true;
      else if (role === 'range') traits.hasRange = true;
      else traits.isForOrigin = true;
    }
    if (credentials) traits.credentials = [...credentials];
    if (hasDirectives) traits.directives = directivesOf(fields);
    return traits;
  }

  #learn(name: string): Role {
    // CGI and frameworks like it read `_` as `-`.
    const isRouting = ROUTING_HEADERS.has(name.replaceAll('_', '-'));
    const role = FIXED_ROLES.get(name) ?? (isRouting ? 'routing' : this.#isCredential(name) ? 'credential' : 'none');
    if (this.#roles.size >= MAX_KNOWN_NAMES) this.#roles.clear();
    this.#roles.set(name, role);
    return role;
  }

  #isCredential(name: string): boolean {
    if (this.#sensitiveNames.has(name)) return true;
    if (isHopByHopHeader(name) || NOT_CREDENTIAL_HEADERS.has(name)) return false;
    return isSensitiveHeader(name) || [...CREDENTIAL_WORDS].some((word) => name.includes(word));
  }
}

/** Pragma counts only where there is no Cache-Control (RFC 7234 section 5.4). */
function directivesOf(fields: HttpFields): CacheControl {
  const directives = fields.getParsed(HttpHeader.CACHE_CONTROL);
  return directives ?? (fields.contains(HttpHeader.PRAGMA, HttpHeaderValue.NO_CACHE) ? PRAGMA_NO_CACHE : NO_DIRECTIVES);
}
