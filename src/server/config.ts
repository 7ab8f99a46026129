import { ComplianceMode } from '../../generated/compliance-mode.js';
import { runIsolated } from '../base/async-context.js';
import { quote, toError } from '../base/errors.js';
import { is, type Rules } from '../base/options.js';
import { guard } from '../base/results.js';
import { COMPLIANCE_RULE, HttpCompliance, type ViolationListener } from '../http/compliance.js';
import { HEAD_CHECKS_RULE, type HeadCheck } from '../http/head-checks.js';
import { MAX_REQUEST_HEAD_SIZE } from '../http1/http-parser.js';
import { IgnoredResults } from './exchange/ignored-results.js';
import {
  bindHandler,
  HANDLER_RULE,
  type Handler,
  type HandlerFunction,
  passRefusal,
  type RefusalListener,
} from './handler.js';
import type { ServerRequest } from './request/request.js';

/** It has `requestId` if `requestId()` has given it one. Otherwise the request log knows it by its `id`. */
type FailedRequest = ServerRequest & { readonly requestId?: string };

/** How a server treats requests, on all of its connectors. Times are milliseconds, and 0 means never. */
export interface HttpOptions {
  handler: Handler;
  /** A mode, or Jetty's form such as `RFC7230,MULTILINE_FIELD_VALUE,-HTTP_0_9`. SERVER_DEFAULT by default. */
  compliance?: string | HttpCompliance;
  /** Look for a project's violations in the requests of this server alone. */
  headChecks?: readonly HeadCheck[];
  /** Hears of each violation, allowed or refused. */
  onViolation?: ViolationListener;
  /** Hears what handlers and listeners throw. By default that goes to standard error. */
  onError?: (error: Error, request: FailedRequest | undefined) => void;
  /** Bytes in a request's head or trailers. 16 KiB by default. */
  maxHeaderSize?: number;
  /** Bytes that `bytes()`, `text()` and `json()` gather. 16 MiB by default; streaming has no cap. */
  maxBodySize?: number;
  /** Content left unread after the response that is discarded to keep the connection. 256 KiB by default. */
  maxUnreadSize?: number;
  /** For a request's head in all. 30 s by default. */
  headTimeout?: number;
  /** With no progress in either direction. 75 s by default. */
  idleTimeout?: number;
  /** How long a closing connection discards input, so that the peer gets the response and no reset. 5 s by default. */
  lingerTimeout?: number;
}

export const HTTP_RULES: Rules<HttpOptions> = {
  handler: is.required(HANDLER_RULE),
  compliance: COMPLIANCE_RULE,
  headChecks: HEAD_CHECKS_RULE,
  onViolation: is.function,
  onError: is.function,
  maxHeaderSize: is.limit,
  maxBodySize: is.limit,
  maxUnreadSize: is.integer(0),
  headTimeout: is.duration,
  idleTimeout: is.duration,
  lingerTimeout: is.duration,
};

function printError(error: unknown, request: FailedRequest | undefined): void {
  // The query stays out of the log: it may hold a token.
  const subject =
    request && `Request ${request.requestId ?? request.id}: ${request.method} ${quote(request.uri.rawPath)}`;
  console.error('%s', subject ? `${subject} failed:` : 'Server error:', error);
}

/** `HttpOptions` with the defaults filled in. */
export class ServerConfig {
  readonly handle: HandlerFunction;
  readonly onRefused: RefusalListener;
  readonly compliance: HttpCompliance;
  readonly onViolation: ViolationListener | undefined;
  readonly maxHeaderSize: number;
  readonly maxBodySize: number;
  readonly maxUnreadSize: number;
  readonly headTimeout: number;
  readonly idleTimeout: number;
  readonly lingerTimeout: number;
  readonly ignoredResults = new IgnoredResults();
  readonly #onError: (error: Error, request: ServerRequest | undefined) => unknown;

  constructor(options: HttpOptions) {
    const { handler, onViolation } = options;
    this.handle = bindHandler(handler);
    this.onRefused = (request, response) =>
      void this.callListener(() => passRefusal(handler, request, response), request);
    this.compliance = HttpCompliance.from(options.compliance ?? ComplianceMode.SERVER_DEFAULT).withHeadChecks(
      options.headChecks,
    );
    // The parser calls it in the context of the connection, which later requests inherit.
    this.onViolation =
      onViolation && ((report) => void runIsolated(() => this.callListener(() => onViolation(report), undefined)));
    this.maxHeaderSize = options.maxHeaderSize ?? MAX_REQUEST_HEAD_SIZE;
    this.maxBodySize = options.maxBodySize ?? 16 * 1024 * 1024;
    this.maxUnreadSize = options.maxUnreadSize ?? 256 * 1024;
    this.headTimeout = options.headTimeout ?? 30_000;
    this.idleTimeout = options.idleTimeout ?? 75_000;
    this.lingerTimeout = options.lingerTimeout ?? 5_000;
    this.#onError = options.onError ?? printError;
  }

  reportError(error: Error, request: ServerRequest | undefined): void {
    guard(
      () => runIsolated(() => this.#onError(error, request)),
      (thrown) => printError(new AggregateError([error, thrown], 'The onError listener threw'), request),
    );
  }

  /** Runs a user's listener. What it throws or rejects with is reported, and goes no further. */
  callListener(listener: () => unknown, request: ServerRequest | undefined): unknown {
    return guard(listener, (thrown) => this.reportError(toError(thrown), request));
  }
}
