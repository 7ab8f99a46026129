// What servers and clients share of the semantic conventions for HTTP spans and metrics.
import {
  type Attributes,
  type Context,
  type Histogram,
  type MeterProvider,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Tracer,
} from '@opentelemetry/api';
import { HttpStatus } from '../../generated/http-status.js';
import { withoutSecrets } from '../base/log-text.js';
import { warnOf } from '../base/notify.js';

/** The conventions' own list, which is shorter than the registry of methods. */
const KNOWN_METHODS = 'CONNECT,DELETE,GET,HEAD,OPTIONS,PATCH,POST,PUT,QUERY,TRACE';
const OTHER = '_OTHER';
/** In seconds. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** A request in progress. */
export interface Recording {
  readonly span: Span;
  /** The first part of the span's name. */
  readonly name: string;
  /** The attributes of its duration. Each combination is a series for good, so no peer may choose a value freely. */
  readonly labels: Attributes;
}

export interface Ending {
  /** In milliseconds. */
  readonly duration: number;
  readonly status: number | undefined;
  /** Why there is no response, or no whole one. */
  readonly error: Error | undefined;
  /** Such as `HTTP/1.1`. */
  readonly version: string | undefined;
  readonly route?: string | undefined;
}

/** Makes the spans and the duration histogram of one side. */
export class Recorder {
  readonly #kind: SpanKind;
  readonly #tracer: Tracer;
  readonly #meters: () => MeterProvider;
  readonly #methods = new Set(
    (process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS || KNOWN_METHODS).split(',').map((name) => name.trim()),
  );
  #histogram: { readonly provider: MeterProvider; readonly durations: Histogram } | undefined;

  constructor(kind: SpanKind.SERVER | SpanKind.CLIENT, tracer: Tracer, meters: () => MeterProvider) {
    this.#kind = kind;
    this.#tracer = tracer;
    this.#meters = meters;
  }

  /** Takes over `attributes`, which a sampler sees, and `labels`. */
  start(method: string | undefined, attributes: Attributes, labels: Attributes, parent: Context): Recording {
    const known = method !== undefined && this.#methods.has(method) ? method : undefined;
    attributes['http.request.method'] = labels['http.request.method'] = known ?? OTHER;
    if (!known && method) attributes['http.request.method_original'] = method;
    const name = known ?? 'HTTP';
    return { span: this.#tracer.startSpan(name, { kind: this.#kind, attributes }, parent), name, labels };
  }

  end({ span, name, labels }: Recording, { duration, status, error, version, route }: Ending): void {
    const firstError = this.#kind === SpanKind.SERVER ? HttpStatus.INTERNAL_SERVER_ERROR : HttpStatus.BAD_REQUEST;
    const errorType = error ? typeOf(error) : status !== undefined && status >= firstError ? `${status}` : undefined;
    const note = (key: string, value: string | number | undefined): void => {
      if (value === undefined) return;
      labels[key] = value;
      span.setAttribute(key, value);
    };
    note('http.response.status_code', status);
    note('network.protocol.version', version && protocolVersionOf(version));
    note('http.route', route);
    note('error.type', errorType);
    if (route !== undefined) span.updateName(`${name} ${route}`);
    if (errorType !== undefined) span.setStatus({ code: SpanStatusCode.ERROR });
    span.end();
    this.#durations().record(duration / 1000, labels);
  }

  /** Unlike a tracer, a meter does not follow a provider that is registered later. */
  #durations(): Histogram {
    const provider = this.#meters();
    if (this.#histogram?.provider === provider) return this.#histogram.durations;
    const side = this.#kind === SpanKind.SERVER ? 'server' : 'client';
    const durations = provider.getMeter('pierhead').createHistogram(`http.${side}.request.duration`, {
      description: `Duration of HTTP ${side} requests.`,
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    });
    this.#histogram = { provider, durations };
    return durations;
  }
}

/** A filter that throws must not fail the request. */
export function isIgnored<Request>(name: string, filter: (request: Request) => boolean, request: Request): boolean {
  try {
    return filter(request);
  } catch (thrown) {
    warnOf(name, thrown);
    return false;
  }
}

export function redacted(url: string): string {
  return withoutSecrets(url, 'REDACTED');
}

/** Never the message, which has no bound. */
function typeOf(error: Error): string {
  const { code } = error as { code?: unknown };
  return typeof code === 'string' ? code : error.name || OTHER;
}

/** Versions from 2 on have no minor number. */
function protocolVersionOf(version: string): string {
  return version.slice('HTTP/'.length, version >= 'HTTP/2' ? 'HTTP/2'.length : undefined);
}
