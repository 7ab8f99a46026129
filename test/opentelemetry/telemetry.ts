import { metrics, SpanKind } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { HttpClient } from 'pierhead';
import { instrument } from 'pierhead/opentelemetry';
import { expect, onTestFinished } from 'vitest';

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

/** Turns the integration on for one test. The meter provider comes after it, as it may in a program. */
export function record(options) {
  exporter.reset();
  const stop = instrument(options);
  const reader = new Reader();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  onTestFinished(() => {
    stop();
    metrics.disable();
  });
  return {
    stop,
    /** Waits for exactly `count` spans, of one kind or of all. */
    async spans(count, kind) {
      const finished = () => exporter.getFinishedSpans().filter((span) => !kind || SpanKind[span.kind] === kind);
      await expect.poll(() => finished().length, { timeout: 20_000, interval: 5 }).toBe(count);
      return finished();
    },
    async metric(name) {
      const { scopeMetrics } = (await reader.collect()).resourceMetrics;
      return scopeMetrics.flatMap((scope) => scope.metrics).find(({ descriptor }) => descriptor.name === name);
    },
  };
}

export function newClient(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

export const CALLER = 'c'.repeat(16);
export const fromCaller = (traceId = '1'.repeat(32)) => ({ traceparent: `00-${traceId}-${CALLER}-01` });

/** Each span below `parent` as its kind and name, followed by its children. */
export const treeOf = (spans, parent = CALLER) =>
  spans
    .filter((span) => span.parentSpanContext?.spanId === parent)
    .map((span) => [`${SpanKind[span.kind]} ${span.name}`, ...treeOf(spans, span.spanContext().spanId)])
    .sort();
