// Generated from spec/header-groups.json by `npm run codegen`. Do not edit.

/** Headers that are treated alike. All names are in lower case. */
export interface HeaderGroup {
  readonly names: ReadonlySet<string>;
  /** A name that starts with one of these is a member too, unless `except` has it. */
  readonly prefixes: readonly string[];
  readonly except: readonly string[];
}

/** They say where a message ends, where it goes, or what follows it on the connection. A project can only mark them as sensitive. */
export const FRAMING_HEADERS: HeaderGroup = {
  names: new Set(['connection', 'content-length', 'expect', 'host', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade']),
  prefixes: [],
  except: [],
};

/** They describe the content of a request. A redirect that drops the content drops them too. */
export const REQUEST_CONTENT_HEADERS: HeaderGroup = {
  names: new Set(['digest', 'expect', 'repr-digest', 'trailer', 'transfer-encoding']),
  prefixes: ['content-'],
  except: [],
};

/** They describe the content of a response. An error page that replaces the content drops them. */
export const RESPONSE_CONTENT_HEADERS: HeaderGroup = {
  names: new Set(['cache-control', 'cdn-cache-control', 'digest', 'etag', 'expires', 'last-modified', 'repr-digest', 'trailer', 'transfer-encoding']),
  prefixes: ['content-'],
  except: ['content-security-policy', 'content-security-policy-report-only'],
};

/** They hold for any response, so every error page keeps them. Without the CORS headers, a script on another origin could not even see the status. */
export const RESPONSE_POLICY_HEADERS: HeaderGroup = {
  names: new Set(['ratelimit', 'ratelimit-policy', 'strict-transport-security', 'vary', 'x-frame-options', 'x-request-id']),
  prefixes: ['access-control-', 'content-security-policy', 'cross-origin-'],
  except: [],
};

/** They are true of particular bytes, and wrong for any other content. */
export const CONTENT_BYTES_HEADERS: HeaderGroup = {
  names: new Set(['content-digest', 'content-length', 'content-md5', 'digest', 'repr-digest', 'transfer-encoding']),
  prefixes: [],
  except: [],
};

/** They describe the exact bytes that a handler writes, so a response that has one is not compressed. */
export const PREVENTS_CODING_HEADERS: HeaderGroup = {
  names: new Set(['content-digest', 'content-encoding', 'content-md5', 'content-range', 'digest', 'repr-digest']),
  prefixes: [],
  except: [],
};

/** They are about one request's resource, content or connection. A pushed request does not inherit them. */
export const REQUEST_SPECIFIC_HEADERS: HeaderGroup = {
  names: new Set(['accept', 'cookie', 'expect', 'host', 'priority', 'range', 'referer', 'te']),
  prefixes: ['content-', 'if-', 'sec-fetch-'],
  except: [],
};

/** An upstream server trusts them and any client can forge them, so the reverse proxy drops the ones that it receives. */
export const FORWARDING_HEADERS: HeaderGroup = {
  names: new Set(['client-cert', 'client-cert-chain', 'forwarded', 'proxy', 'x-original-url', 'x-real-ip', 'x-rewrite-url']),
  prefixes: ['x-forwarded-'],
  except: [],
};

/** Their values seldom repeat. HPACK does not index them, because they would push useful entries out of its table. */
export const VOLATILE_HEADERS: HeaderGroup = {
  names: new Set(['age', 'content-length', 'content-range', 'etag', 'if-modified-since', 'if-none-match', 'ratelimit', 'traceparent', 'x-request-id']),
  prefixes: [],
  except: [],
};
