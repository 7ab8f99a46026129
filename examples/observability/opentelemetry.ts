// Traces servers and clients with OpenTelemetry. Register a tracer provider, then wrap the handler in `traced`.
import { subscribe } from 'node:diagnostics_channel';
import { context, propagation, ROOT_CONTEXT, type Span, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import * as names from '@opentelemetry/semantic-conventions';
import type { ClientChannels, Handler, HandlerObject, HttpFields, ServerChannels } from 'pierhead';

type Channels = ServerChannels & ClientChannels;

const SPAN = Symbol('span');
const tracer = trace.getTracer('pierhead');
const clientSpans = new WeakMap<object, Span>();

const fromFields = {
  keys: (fields: HttpFields) => fields.names,
  get: (fields: HttpFields, name: string) => fields.getAll(name).join(',') || undefined,
};

function on<Name extends keyof Channels>(name: Name, listener: (message: Channels[Name]) => void): void {
  subscribe(name, (message) => listener(message as Channels[Name]));
}

/** Runs `next` in a span that continues the caller's trace. */
export function traced(next: Handler): HandlerObject {
  const inner: HandlerObject = typeof next === 'function' ? { handle: next } : next;
  return {
    start: () => inner.start?.(),
    stop: () => inner.stop?.(),
    handle(request, response) {
      const parent = propagation.extract(ROOT_CONTEXT, request.headers, fromFields);
      const attributes = {
        [names.ATTR_HTTP_REQUEST_METHOD]: request.method,
        [names.ATTR_URL_SCHEME]: request.scheme,
        [names.ATTR_URL_PATH]: request.path,
        [names.ATTR_CLIENT_ADDRESS]: request.connection.remoteAddress,
      };
      // A suspended request comes by again.
      const span =
        (request.attributes.get(SPAN) as Span | undefined) ??
        tracer.startSpan(request.method, { kind: SpanKind.SERVER, attributes }, parent);
      request.attributes.set(SPAN, span);
      return context.with(trace.setSpan(parent, span), () => inner.handle(request, response));
    },
  };
}

function end(span: Span | undefined, status: number | undefined, failure: Error | number | undefined): void {
  if (status !== undefined) span?.setAttribute(names.ATTR_HTTP_RESPONSE_STATUS_CODE, status);
  if (failure !== undefined) {
    span?.setAttribute(names.ATTR_ERROR_TYPE, failure instanceof Error ? failure.name : `${failure}`);
    span?.setStatus({ code: SpanStatusCode.ERROR });
  }
  span?.end();
}

on('pierhead:server:request:error', ({ request, error }) => {
  (request.attributes.get(SPAN) as Span | undefined)?.recordException(error);
});

on('pierhead:server:request:end', ({ request, response: { status }, error }) => {
  const span = request.attributes.get(SPAN) as Span | undefined;
  end(span, error ? undefined : status, error ?? (status >= 500 ? status : undefined));
});

on('pierhead:client:request:start', ({ exchange }) => {
  const { method, origin, headers } = exchange.request;
  const attributes = {
    [names.ATTR_HTTP_REQUEST_METHOD]: method,
    [names.ATTR_SERVER_ADDRESS]: origin.host,
    [names.ATTR_SERVER_PORT]: origin.port,
  };
  const span = tracer.startSpan(method, { kind: SpanKind.CLIENT, attributes });
  clientSpans.set(exchange, span);
  propagation.inject(trace.setSpan(context.active(), span), headers, {
    set: (fields, name, value) => void fields.put(name, value),
  });
});

on('pierhead:client:request:end', ({ exchange, error }) => {
  const status = exchange.response?.status;
  end(clientSpans.get(exchange), status, error ?? (status !== undefined && status >= 400 ? status : undefined));
});
