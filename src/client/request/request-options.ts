import { checkOptions, is, type Rule, type Rules } from '../../base/options.js';
import type { ViolationReport } from '../../http/compliance.js';
import type { HttpFields, HttpFieldsInit } from '../../http/http-fields.js';
import { FIELDS_RULE, TARGET_RULE, TOKEN_RULE } from '../../http/meta-data.js';
import { BUILT_IN_REQUEST_RULES, type LayerRequestOptions } from '../interceptors/options.js';
import type { ClientResponse } from '../response/client-response.js';
import type { ClientConnection } from '../transport/client-connection.js';
import { BODY_RULE, type RequestBody } from './body-kinds.js';
import type { ClientRequest } from './client-request.js';
import { QUERY_RULE, type Query } from './query.js';

/** One request and its response, as far as they have come. Each hop of a redirect is an exchange of its own. */
export interface ClientExchange {
  readonly request: ClientRequest;
  readonly connection: ClientConnection | undefined;
  readonly response: ClientResponse | undefined;
  /** Fails it with `error`, whether it is queued or in progress. After its end this does nothing. */
  abort(error: Error): void;
}

/** A 1xx response, such as 103 Early Hints. */
export interface InterimResponse {
  readonly status: number;
  readonly headers: HttpFields;
}

/** How much of a body has been transferred, in bytes as they travel: a compressed body counts before decoding. */
export interface Progress {
  readonly transferred: number;
  /** `undefined` if the length is not known in advance. */
  readonly total: number | undefined;
}

/** They run in the async context of their request. What one throws becomes a process warning. */
export interface ExchangeListeners {
  /** Before it asks for a connection. `request.headers` can still be changed. */
  onQueued?(exchange: ClientExchange): void;
  /** It is about to be sent on `exchange.connection`; again for each retry. `request.headers` can still be changed. */
  onBegin?(exchange: ClientExchange): void;
  onInterim?(interim: InterimResponse, exchange: ClientExchange): void;
  /** Part of the request's body has been written. A retry or a redirect counts from 0 again. */
  onUploadProgress?(progress: Progress, exchange: ClientExchange): void;
  /** Part of the response's body has been read. */
  onDownloadProgress?(progress: Progress, exchange: ClientExchange): void;
  /** The head of `exchange.response` has arrived. */
  onHeaders?(exchange: ClientExchange): void;
  /** The whole response has arrived, whatever its status. */
  onSuccess?(exchange: ClientExchange): void;
  onFailure?(error: Error, exchange: ClientExchange): void;
  /** A response broke a rule, whether `compliance` allows that or not. */
  onViolation?(report: ViolationReport, exchange: ClientExchange): void;
}

/** What can be set for a client, an origin or one request. A request's listeners run after the others. */
export interface ExchangeOptions extends ExchangeListeners {
  /** Milliseconds from the call to the last byte of the response, queue and redirects included. None by default. */
  timeout?: number | undefined;
  /**
   * Milliseconds without progress. By default an unused connection or an unread body has 30,000, and a request that
   * waits for a head or a chunk has 300,000, or its `timeout` if that is longer. A value given here limits all three.
   */
  idleTimeout?: number | undefined;
  /** Bytes that `bytes()`, `text()` and `json()` gather, after decoding. Default 256 MiB. */
  maxBodySize?: number | undefined;
  /** Whether to send Accept-Encoding and undo Content-Encoding. Default true. */
  decode?: boolean | undefined;
  /** The Accept header of a request that has none. By default any media type; false for no header. */
  accept?: string | false | undefined;
  /** Whether to record `response.timings`. Default false. */
  timings?: boolean | undefined;
}

/** One request. What is left out comes from the options of its origin. */
export interface RequestOptions extends ExchangeOptions, LayerRequestOptions {
  /** Default GET. Case matters. */
  method?: string | undefined;
  /** Added to the query of the URL. */
  query?: Query | undefined;
  headers?: HttpFieldsInit | undefined;
  body?: RequestBody | null | undefined;
  /** A body of JSON. */
  json?: unknown;
  /** A function is called when the body has been sent. */
  trailers?: HttpFieldsInit | (() => HttpFieldsInit | undefined) | undefined;
  signal?: AbortSignal | null | undefined;
  /** Sent as it is, in place of the URL's path and query: a raw path, `*`, or the `host:port` of a CONNECT. */
  target?: string | undefined;
  /** A protocol to switch to, such as `websocket`: by Upgrade, or by extended CONNECT. See `response.tunnel`. */
  upgrade?: string | undefined;
  /** Whether it is safe to send twice. By default the method says. */
  idempotent?: boolean | undefined;
  /** Passed to the pool's strategy; `affinity` gives the same connection for the same key. */
  poolKey?: unknown;
  /**
   * Requests with the same signal share a connection that no other request uses, for a server that logs in the
   * connection, as with NTLM. It closes when the signal has aborted and its request has ended.
   */
  privateConnection?: AbortSignal | undefined;
}

/**
 * What `ClientRequest.with` changes: the URL, or any option of a request. `headers` replace those of the same name,
 * and `undefined` as a value removes one. `body: null` removes the body. A `signal` or `timeout` is added to those of
 * the call, which still hold.
 */
export interface ClientRequestChanges extends RequestOptions {
  /** Absolute, or relative to the present one. */
  url?: string | URL | undefined;
}

const LISTENER_RULES: Rules<ExchangeListeners> = {
  onQueued: is.function,
  onBegin: is.function,
  onInterim: is.function,
  onUploadProgress: is.function,
  onDownloadProgress: is.function,
  onHeaders: is.function,
  onSuccess: is.function,
  onFailure: is.function,
  onViolation: is.function,
};

export const EXCHANGE_RULES: Rules<ExchangeOptions> = {
  ...LISTENER_RULES,
  timeout: is.duration,
  idleTimeout: is.duration,
  maxBodySize: is.limit,
  decode: is.boolean,
  accept: is.either(is.string, is.oneOf(false)),
  timings: is.boolean,
};

const ANYTHING = is.rule('anything', () => true);

export const REQUEST_RULES: Rules<RequestOptions> = {
  ...EXCHANGE_RULES,
  ...BUILT_IN_REQUEST_RULES,
  method: TOKEN_RULE,
  query: QUERY_RULE,
  headers: FIELDS_RULE,
  body: BODY_RULE,
  json: ANYTHING,
  trailers: is.either(FIELDS_RULE, is.function),
  signal: is.rule('an AbortSignal', (value) => value === null || value instanceof AbortSignal),
  target: TARGET_RULE,
  upgrade: is.string,
  idempotent: is.boolean,
  poolKey: ANYTHING,
  privateConnection: is.rule('an AbortSignal', (value) => value instanceof AbortSignal),
};

export const URL_RULE = is.rule('a string or a URL', (value) => typeof value === 'string' || value instanceof URL);

export const CHANGE_RULES: Rules<ClientRequestChanges> = {
  ...REQUEST_RULES,
  url: URL_RULE,
};

const RULE_BY_NAME = new Map<string, Rule>(Object.entries(REQUEST_RULES));

/**
 * Looks only at the options that are present, which saves a tenth of a small request's cost. It leaves the wording of
 * a refusal to `checkOptions`.
 */
export function checkRequestOptions(options: RequestOptions): void {
  let isSound = is.object.test(options);
  for (const name in options) {
    const value = options[name as keyof RequestOptions];
    const rule = RULE_BY_NAME.get(name);
    isSound &&= rule !== undefined && (value === undefined || rule.test(value));
  }
  if (!isSound) checkOptions('HttpClient.request', options, REQUEST_RULES);
}

/** Whether the options ask for anything that `ExchangeEvents` provides. */
export function hasListeners(options: ExchangeOptions): boolean {
  const { onQueued, onBegin, onInterim, onHeaders, onSuccess, onFailure, onViolation } = options;
  const listener = onQueued ?? onBegin ?? onInterim ?? onHeaders ?? onSuccess ?? onFailure ?? onViolation;
  return (listener ?? options.onUploadProgress ?? options.onDownloadProgress) !== undefined || options.timings === true;
}

/** As a spread, except that `undefined` overrides nothing. */
export function overlay<Options extends object>(...sources: Options[]): Options {
  const merged: Partial<Options> = {};
  for (const source of sources) {
    for (const name of Object.keys(source) as (keyof Options)[])
      if (source[name] !== undefined) merged[name] = source[name];
  }
  return merged as Options;
}
