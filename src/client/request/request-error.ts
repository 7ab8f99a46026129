import { PierheadError, type RequestPhase } from '../../base/errors.js';
import { redactUrl } from '../../base/log-text.js';
import type { ContentSource } from '../../http/content/content-source.js';
import type { Origin } from './origin.js';

const MAX_SHOWN_TARGET = 200;

/** A request, as an error, the trace or a dump names it. */
export interface NamedRequest {
  readonly method: string;
  readonly origin: Origin;
  readonly target: string;
}

/** Without credentials and without the values of the query. */
export function safeUrlOf({ origin, target }: NamedRequest): string {
  const shown = target.startsWith('/') ? redactUrl(target) : '';
  return origin.href + (shown.length > MAX_SHOWN_TARGET ? `${shown.slice(0, MAX_SHOWN_TARGET)}...` : shown);
}

export function describeRequest(request: NamedRequest): string {
  return `${request.method} ${safeUrlOf(request)}`;
}

/**
 * `error` as the failure of one request. It is a copy, since all the requests on a connection or in a queue can fail
 * with the same error. An error that is not Pierhead's stays as it is.
 */
export function requestError(error: Error, request: NamedRequest, phase: RequestPhase): Error {
  if (!(error instanceof PierheadError) || error.phase) return error;
  const { stack, message, ...members } = Object.getOwnPropertyDescriptors(error);
  const copy = Object.setPrototypeOf(
    new Error(`${error.message} (${describeRequest(request)}, phase: ${phase})`),
    Object.getPrototypeOf(error),
  );
  Object.assign(Object.defineProperties(copy, members), { method: request.method, url: safeUrlOf(request), phase });
  // Its first line has the name of the class.
  Error.captureStackTrace(copy, requestError);
  return copy;
}

const PHASE_BY_CODE: Readonly<Record<string, RequestPhase>> = {
  ERR_QUEUE_FULL: 'queue',
  ERR_RESOLVE_FAILED: 'dns',
  ERR_TLS_HANDSHAKE: 'tls',
};

const notedPhases = new WeakMap<Error, RequestPhase>();

/** Notes the phase of a dial's error whose code does not tell it. */
export function failedIn(phase: RequestPhase, error: Error): Error {
  notedPhases.set(error, phase);
  return error;
}

/** The phase of an error with which a pool has failed to provide a connection. */
export function phaseOfRefusal(error: Error): RequestPhase {
  return notedPhases.get(error) ?? PHASE_BY_CODE[(error as PierheadError).code] ?? 'connect';
}

/** `decoded`, whose own failures name `request`. Those of the exchange beneath it already do. */
export function namingDecodingErrors(decoded: ContentSource, request: NamedRequest): ContentSource {
  return {
    read() {
      try {
        return decoded.read();
      } catch (thrown) {
        const isOwn = thrown instanceof PierheadError && thrown.code === 'ERR_CONTENT_DECODING';
        throw isOwn ? requestError(thrown, request, 'receive') : thrown;
      }
    },
    demand: (callback) => decoded.demand(callback),
    fail: (error) => decoded.fail(error),
  };
}
