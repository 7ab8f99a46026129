import { performance } from 'node:perf_hooks';
import { type Attributes, context, propagation, type TextMapSetter, trace } from '@opentelemetry/api';
import type { ClientExchange, ClientRequest } from '../client/index.js';
import type { MutableHttpFields } from '../http/http-fields.js';
import { listen } from './channels.js';
import { isIgnored, type Recorder, type Recording, redacted } from './recorder.js';

export type OutgoingFilter = (request: ClientRequest) => boolean;

const FIELDS: TextMapSetter<MutableHttpFields> = {
  set(fields, name, value) {
    // A proxy has copied the visitor's, which belongs to the parent that is replaced (W3C Trace Context section 3.4).
    if (name === 'traceparent') fields.remove('tracestate');
    fields.put(name, value);
  },
};

/**
 * Gives each attempt a span: each redirect, answer to a challenge, and retry.
 * @returns A function that undoes it.
 */
export function traceClients(recorder: Recorder, ignores: OutgoingFilter | undefined): () => void {
  const attempts = new Map<ClientExchange, { readonly recording: Recording; readonly began: number }>();
  /** By the request that the caller made. */
  const attemptCounts = new WeakMap<ClientRequest, number>();
  let isStopped = false;

  function start(exchange: ClientExchange): void {
    const { method, origin, url, original } = exchange.request;
    const labels: Attributes = { 'server.address': origin.host, 'server.port': origin.port };
    const attributes: Attributes = {
      'server.address': origin.host,
      'server.port': origin.port,
      'url.full': redacted(url),
    };
    const resends = attemptCounts.get(original) ?? 0;
    attemptCounts.set(original, resends + 1);
    if (resends > 0) attributes['http.request.resend_count'] = resends;
    const recording = recorder.start(method, attributes, labels, context.active());
    attempts.set(exchange, { recording, began: performance.now() });
  }

  /** Returns whether the exchange is traced. */
  function end(exchange: ClientExchange, error: Error | undefined): boolean {
    const attempt = attempts.get(exchange);
    if (!attempt) return false;
    attempts.delete(exchange);
    recorder.end(attempt.recording, {
      duration: performance.now() - attempt.began,
      status: exchange.response?.status,
      error: error && !isCancellation(exchange, error) ? error : undefined,
      version: exchange.response?.version,
    });
    return true;
  }

  const stopStarting = listen('pierhead:client:request:start', ({ exchange }) => {
    const { request } = exchange;
    if (!request.isHealthCheck && !(ignores && isIgnored('ignoreOutgoing', ignores, request))) start(exchange);
  });
  const others = [
    // Not at the start: attempts that overlap share their headers.
    listen('pierhead:client:request:send', ({ exchange }) => {
      const span = attempts.get(exchange)?.recording.span;
      if (!span) return;
      const { remoteAddress, remotePort } = exchange.connection ?? {};
      if (remoteAddress) span.setAttribute('network.peer.address', remoteAddress);
      if (remotePort) span.setAttribute('network.peer.port', remotePort);
      propagation.inject(trace.setSpan(context.active(), span), exchange.request.headers, FIELDS);
    }),
    listen('pierhead:client:request:retry', ({ exchange, error }) => {
      if (end(exchange, error)) start(exchange);
    }),
    listen('pierhead:client:request:end', ({ exchange, error }) => {
      end(exchange, error);
      stopWhenIdle();
    }),
  ];

  function stopWhenIdle(): void {
    if (isStopped && attempts.size === 0) for (const stop of others.splice(0)) stop();
  }

  return () => {
    isStopped = true;
    stopStarting();
    stopWhenIdle();
  };
}

/** A caller that loses interest has met no error. One whose deadline passes has. */
function isCancellation({ request, response }: ClientExchange, error: Error): boolean {
  const { code } = error as { code?: unknown };
  if (code === 'ERR_ABORTED' || code === 'ERR_BODY_CANCELLED' || response?.isDiscarded) return true;
  return request.options.signal?.aborted === true && error.name !== 'TimeoutError';
}
