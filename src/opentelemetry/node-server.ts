import { performance } from 'node:perf_hooks';
import { context, propagation, ROOT_CONTEXT } from '@opentelemetry/api';
import { PierheadError } from '../base/errors.js';
import { defaultPort, parseAuthority } from '../http/authority.js';
import { HttpURI } from '../http/http-uri.js';
import { appRequestOf, nodeRequestScope } from '../node/request-scope.js';
import { listen } from './channels.js';
import { FrameworkRoute, isInstrumented } from './other-instrumentation.js';
import type { Recorder } from './recorder.js';
import { type IncomingFilter, startServerSpan } from './server-span.js';

const CLOSED = new PierheadError('ERR_CONNECTION_CLOSED', 'The connection closed before the response had left');

/**
 * Traces the servers of `pierhead/node`, unless OpenTelemetry's own HTTP instrumentation does.
 * @returns A function that undoes it.
 */
export function traceNodeServers(recorder: Recorder, ignores: IncomingFilter | undefined): () => void {
  const refusedWith = new WeakMap<object, number>();
  const stopListening = listen('pierhead:server:request:refused', ({ request, error }) => {
    const req = appRequestOf(request, error);
    if (req) refusedWith.set(req, error.status);
  });
  nodeRequestScope.current = (run, req, res, server) => {
    if (isInstrumented(server)) return run();
    const began = performance.now();
    const { method, headers, socket } = req;
    // The target is as the client sent it, and may not be a valid one.
    const { rawPath: path, query } = HttpURI.fromRefused(req.url ?? '');
    const scheme = 'encrypted' in socket && socket.encrypted ? 'https' : 'http';
    const { host, port = defaultPort(scheme) } = parseAuthority(headers.host ?? '') ?? {};
    const parent = propagation.extract(ROOT_CONTEXT, headers);
    const incoming = { method, path, query, scheme, host, port, peer: socket, userAgent: headers['user-agent'] };
    const recording = startServerSpan(recorder, incoming, ignores, parent);
    if (!recording) return context.with(parent, run);
    const framework = new FrameworkRoute(recording.span);
    let isFinished = false;
    res.on('finish', () => {
      isFinished = true;
    });
    res.on('close', () =>
      recorder.end(recording, {
        duration: performance.now() - began,
        status: res.headersSent ? res.statusCode : refusedWith.get(req),
        error: isFinished || refusedWith.has(req) ? undefined : CLOSED,
        version: `HTTP/${req.httpVersion}`,
        route: framework.route,
      }),
    );
    const active = framework.activate(parent);
    // Their events come from the connection, and so from outside `run`.
    context.bind(active, req);
    context.bind(active, res);
    return context.with(active, run);
  };
  return () => {
    stopListening();
    nodeRequestScope.current = undefined;
  };
}
