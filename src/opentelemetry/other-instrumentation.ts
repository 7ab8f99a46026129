// What Pierhead relies on of OpenTelemetry's instrumentation packages, none of which it loads.
import { type Context, createContextKey, type Span, trace } from '@opentelemetry/api';

/** The key of `getRPCMetadata` in `@opentelemetry/core`. Keys with one description are the same. */
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

/** The instrumentations of Express, Koa and Fastify write the `route` that they match here. */
export class FrameworkRoute {
  readonly type = 'http';
  readonly span: Span;
  route: string | undefined;

  constructor(span: Span) {
    this.span = span;
  }

  /** The context for the request's handlers. */
  activate(parent: Context): Context {
    return trace.setSpan(parent, this.span).setValue(RPC_METADATA, this);
  }
}

/** Whether `@opentelemetry/instrumentation-http` makes the spans of `server`. It marks the methods that it wraps. */
export function isInstrumented(server: { readonly emit: object }): boolean {
  return '__wrapped' in server.emit;
}
