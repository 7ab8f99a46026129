import { performance } from 'node:perf_hooks';
import { type Context, context, propagation, ROOT_CONTEXT, type Span, type TextMapGetter } from '@opentelemetry/api';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { asForwarded } from '../handlers/operations/forwarded-request.js';
import { onOutcome, UNANSWERED } from '../handlers/operations/outcome.js';
import { HttpError } from '../http/errors.js';
import type { HttpFields } from '../http/http-fields.js';
import { appRequestOf } from '../node/request-scope.js';
import { addRequestScope, type ServerRequest, type ServerResponse } from '../server/index.js';
import { listen } from './channels.js';
import { FrameworkRoute } from './other-instrumentation.js';
import type { Recorder, Recording } from './recorder.js';
import { applyForwarded, type IncomingFilter, startServerSpan } from './server-span.js';

const FIELDS: TextMapGetter<HttpFields> = {
  keys: (fields) => fields.list.map((field) => field.lowerCaseName),
  get: (fields, name) => (fields.contains(name) ? fields.getAll(name).join(',') : undefined),
};

/** Set on each request that reaches the handlers. `undefined` for one that is ignored. */
const SPAN = Symbol('span');
type TracedRequest = ServerRequest & { [SPAN]?: Span | undefined };

/** A refused request has this for what could not be read. */
const ifKnown = (text: string): string | undefined => (text === '-' ? undefined : text);

/** @returns The functions that undo it. */
export function traceServers(recorder: Recorder, ignores: IncomingFilter | undefined): (() => void)[] {
  const parentOf = ({ headers }: ServerRequest): Context => propagation.extract(ROOT_CONTEXT, headers, FIELDS);

  function start(request: ServerRequest, parent: Context): Recording | undefined {
    const { method, uri, scheme, serverName, serverPort, connection, headers } = request;
    const incoming = {
      method: ifKnown(method),
      path: ifKnown(request.target) && (uri.rawPath || undefined),
      query: uri.query,
      scheme,
      host: serverName,
      port: serverPort,
      peer: connection,
      userAgent: headers.get(HttpHeader.USER_AGENT),
    };
    return startServerSpan(recorder, incoming, ignores, parent);
  }

  function traceRequest(run: () => void, request: TracedRequest, response: ServerResponse): unknown {
    const parent = parentOf(request);
    const recording = start(request, parent);
    request[SPAN] = recording?.span;
    if (!recording) return context.with(parent, run);
    const framework = new FrameworkRoute(recording.span);
    onOutcome(request, response, ({ duration, status, error, isRefused }) => {
      const { version, route } = request;
      const forwarded = asForwarded(request);
      if (forwarded) applyForwarded(recording, forwarded);
      recorder.end(recording, {
        duration,
        status: error && status === UNANSWERED ? undefined : status,
        error: isRefused ? undefined : error,
        version,
        // A framework knows more than the route that handed it a whole prefix.
        route: route === undefined || route.endsWith('/*') ? (framework.route ?? route) : route,
      });
    });
    return context.with(framework.activate(parent), run);
  }

  return [
    addRequestScope(traceRequest),
    listen('pierhead:server:request:error', ({ request, error }) => {
      const span = (request as TracedRequest)[SPAN];
      const isAnswer = error instanceof HttpError && error.status < HttpStatus.INTERNAL_SERVER_ERROR;
      if (!isAnswer && span?.isRecording()) span.recordException(error);
    }),
    listen('pierhead:server:request:refused', ({ request, error }) => {
      const hasSpan = SPAN in request || appRequestOf(request, error) !== undefined;
      const recording = hasSpan ? undefined : start(request, parentOf(request));
      if (!recording) return;
      const duration = performance.now() - request.beginTime;
      recorder.end(recording, { duration, status: error.status, error: undefined, version: request.version });
    }),
  ];
}
