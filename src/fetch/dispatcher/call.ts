import { types } from 'node:util';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { runDetached } from '../../base/async-context.js';
import { asBuffer } from '../../base/bytes.js';
import { toError } from '../../base/errors.js';
import type { ClientExchange, ClientResponse, HttpClient, InterimResponse } from '../../client/index.js';
import type { HttpFields } from '../../http/http-fields.js';
import { WITHOUT_CREDENTIALS } from '../credentials.js';
import { undiciError, withUndiciCode } from './errors.js';
import type { Controller, ModernHandler, RawFields } from './handler.js';
import { type DispatchOptions, headersOf, targetOf, timeoutsOf } from './options.js';
import { Progress } from './progress.js';
import { bufferIfReady, isStreamed, observe, toRequestBody } from './request-body.js';
import { type Tunnel, tunnelOf } from './tunnel.js';

/** What a call needs of its dispatcher. */
export interface CallOwner {
  readonly client: HttpClient;
  /** The call needs the network no more. This may be repeated. */
  release(call: DispatchedCall): void;
}

/** One `dispatch`: it makes the request, and pushes the response to the handler as fast as that takes it. */
export class DispatchedCall implements Controller {
  paused = false;
  aborted = false;
  reason: unknown = null;
  rawHeaders: RawFields | null = null;
  rawTrailers: RawFields | null = null;
  readonly #owner: CallOwner;
  readonly #handler: ModernHandler;
  /** The one in progress. It is aborted directly: an `AbortSignal` for each call would add 5% to the cost of a `fetch`. */
  #exchange: ClientExchange | undefined;
  #response: ClientResponse | undefined;
  #progress: Progress | undefined;
  #failure: Error | undefined;
  /** `waiting` is for the head or for content; `paused` is for `resume`. */
  #state: 'waiting' | 'pushing' | 'paused' | 'done' = 'waiting';

  constructor(owner: CallOwner, handler: ModernHandler) {
    this.#owner = owner;
    this.#handler = handler;
  }

  start(options: DispatchOptions): void {
    this.#send(options).catch(this.fail);
  }

  abort(reason?: unknown): void {
    if (this.#state === 'done') return;
    this.aborted = true;
    this.reason = reason ?? undiciError('UND_ERR_ABORTED', 'The request was aborted');
    this.fail(this.reason);
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    if (this.#state === 'paused') this.#push();
  }

  readonly fail = (thrown: unknown): void => {
    if (this.#state === 'done') return;
    const error = toError(thrown);
    this.#failure = error;
    this.#finish();
    runDetached(() => this.#exchange?.abort(error));
    this.#discardResponse(error);
    const isTranslated = !this.aborted && thrown === error;
    this.#handler.onResponseError?.(this, isTranslated ? withUndiciCode(error) : thrown);
  };

  async #send(options: DispatchOptions): Promise<void> {
    const handler = this.#handler;
    // At once rather than with a connection, so that a request can be aborted while it is queued.
    handler.onRequestStart(this, {});
    const { origin, method, upgrade, idempotent, maxRedirections } = options;
    const target = targetOf(options);
    const timeouts = timeoutsOf(options);
    let body = toRequestBody(options.body);
    const headers = headersOf(options, body !== undefined);
    // `fetch` gives every body as a generator. Any other stream may be the one that undici's retries send again.
    const isForeignStream = isStreamed(body) && !types.isGeneratorObject(body);
    if (timeouts || isForeignStream || handler.onBodySent || handler.onRequestSent) {
      this.#progress = new Progress(handler, timeouts, this.fail);
    }
    if (isStreamed(body)) {
      if (this.#progress) body = observe(body, this.#progress);
      else if (headers.contains(HttpHeader.CONTENT_LENGTH)) body = await bufferIfReady(body);
    }
    const isTunnel = Boolean(upgrade) || method === HttpMethod.CONNECT;
    const sent = body;
    const response = await this.#owner.client.request(origin, {
      method,
      target,
      headers,
      body,
      upgrade: upgrade || undefined,
      idempotent: idempotent ?? undefined,
      idleTimeout: timeouts?.idleTimeout,
      decode: false,
      followRedirects: Boolean(maxRedirections),
      accept: false,
      throwOnError: false,
      maxRedirects: maxRedirections || undefined,
      mayBeRedirected: true,
      ...(options.omitsCredentials && WITHOUT_CREDENTIALS),
      onQueued: (exchange) => this.#onQueued(exchange),
      onBegin: this.#progress && (() => this.#onBegin(sent)),
      onInterim: isTunnel ? undefined : (interim) => this.#onInterim(interim),
      onSuccess: this.#onExchangeEnd,
      onFailure: (_error, exchange) => this.#onExchangeEnd(exchange),
    });
    this.#response = response;
    if (this.#failure) return this.#discardResponse(this.#failure);
    this.#progress?.stopWaiting();
    const tunnel = tunnelOf(response);
    if (tunnel) return this.#upgrade(tunnel);
    handler.onResponseStarted?.();
    this.#deliverHead(response.status, response.headers, response.reason);
    this.#push();
  }

  /** Again for each answer to a challenge. */
  #onQueued(exchange: ClientExchange): void {
    this.#exchange = exchange;
    if (this.#failure) exchange.abort(this.#failure);
  }

  /** A streamed body reports its own progress. Any other counts as sent with the head. */
  #onBegin(body: unknown): void {
    if (isStreamed(body)) return;
    try {
      if (body instanceof Uint8Array) this.#progress?.onChunkSent(body);
      this.#progress?.onUploadEnd();
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  #onInterim({ status, headers }: InterimResponse): void {
    if (status === HttpStatus.CONTINUE) return;
    const wasPaused = this.paused;
    try {
      this.#deliverHead(status, headers, '');
    } catch (thrown) {
      this.fail(thrown);
    }
    // undici 7's `fetch` asks for a pause here and never resumes, since undici ignores it.
    this.paused = wasPaused;
  }

  /** A handler may stay paused for ever, and must not keep the dispatcher from closing. */
  readonly #onExchangeEnd = (exchange: ClientExchange): void => {
    if (exchange !== this.#exchange) return;
    this.#exchange = undefined;
    if (this.#state === 'paused') this.#owner.release(this);
  };

  #deliverHead(status: number, headers: HttpFields, statusText: string): void {
    if (this.#state === 'done') return;
    this.rawHeaders = rawFieldsOf(headers);
    this.#handler.onResponseStart?.(this, status, headers.toObject(), statusText);
  }

  #upgrade({ status, headers, socket }: Tunnel): void {
    this.rawHeaders = rawFieldsOf(headers);
    if (this.#handler.onRequestUpgrade) this.#handler.onRequestUpgrade(this, status, headers.toObject(), socket);
    else socket.destroy();
    this.#finish();
  }

  readonly #push = (): void => {
    const response = this.#response as ClientResponse;
    if (this.#state === 'done') return;
    this.#state = 'pushing';
    this.#progress?.stopWaiting();
    try {
      while (this.#state === 'pushing') this.#pushNext(response);
    } catch (thrown) {
      this.fail(thrown);
    }
  };

  #pushNext(response: ClientResponse): void {
    if (this.paused) {
      this.#state = 'paused';
      if (!this.#exchange) this.#owner.release(this);
      return;
    }
    const chunk = response.read();
    if (chunk === undefined) {
      this.#state = 'waiting';
      this.#progress?.awaitBody();
      response.demand(this.#push);
      return;
    }
    if (chunk.bytes.length > 0) this.#handler.onResponseData?.(this, asBuffer(chunk.bytes));
    if (chunk.last && this.#state !== 'done') this.#end(response.trailers);
  }

  #end(trailers: HttpFields): void {
    this.#finish();
    this.rawTrailers = rawFieldsOf(trailers);
    try {
      this.#handler.onResponseEnd?.(this, trailers.toObject());
    } catch (thrown) {
      // This is how undici's retry interceptor asks for another attempt.
      this.#handler.onResponseError?.(this, thrown);
    }
  }

  #finish(): void {
    this.#state = 'done';
    this.#progress?.stopWaiting();
    this.#owner.release(this);
  }

  #discardResponse(error: Error): void {
    this.#response?.tunnel?.destroy();
    this.#response?.fail(error);
  }
}

function rawFieldsOf(fields: HttpFields): RawFields {
  const raw: RawFields = [];
  for (const { name, value } of fields.list) raw.push(Buffer.from(name, 'latin1'), Buffer.from(value, 'latin1'));
  return raw;
}
