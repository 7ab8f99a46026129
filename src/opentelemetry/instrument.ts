import { type MeterProvider, metrics, SpanKind, type TracerProvider, trace } from '@opentelemetry/api';
import { checkOptions, is, type Rules } from '../base/options.js';
import { type OutgoingFilter, traceClients } from './client.js';
import { traceNodeServers } from './node-server.js';
import { Recorder } from './recorder.js';
import { traceServers } from './server.js';
import type { IncomingFilter } from './server-span.js';

/** For `instrument()`. */
export interface InstrumentOptions {
  /** Whether a request to a server gets no span and no measurement, as for a health check. */
  ignoreIncoming?: IncomingFilter;
  /** The same for a client's request, which then also gets no `traceparent`. */
  ignoreOutgoing?: OutgoingFilter;
  /** The global one by default. */
  tracerProvider?: TracerProvider;
  /** The global one by default. */
  meterProvider?: MeterProvider;
}

const RULES: Rules<InstrumentOptions> = {
  ignoreIncoming: is.function,
  ignoreOutgoing: is.function,
  tracerProvider: is.object,
  meterProvider: is.object,
};

let stopCurrent: (() => void) | undefined;

/**
 * Reports the requests of every server and client in this process to OpenTelemetry, as spans and durations. A second
 * call replaces the first, so no request is reported twice.
 *
 * @returns A function that stops it. Requests that have begun are still reported.
 * @example
 * instrument({ ignoreIncoming: ({ path }) => path === '/health' });
 */
export function instrument(options: InstrumentOptions = {}): () => void {
  checkOptions('instrument', options, RULES);
  const { ignoreIncoming, ignoreOutgoing, tracerProvider = trace, meterProvider } = options;
  const tracer = tracerProvider.getTracer('pierhead');
  const meters = (): MeterProvider => meterProvider ?? metrics.getMeterProvider();
  const server = new Recorder(SpanKind.SERVER, tracer, meters);
  stopCurrent?.();
  const stops = [
    ...traceServers(server, ignoreIncoming),
    traceNodeServers(server, ignoreIncoming),
    traceClients(new Recorder(SpanKind.CLIENT, tracer, meters), ignoreOutgoing),
  ];
  stopCurrent = () => {
    for (const stop of stops.splice(0)) stop();
  };
  return stopCurrent;
}
