import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { runDetached } from '../../base/async-context.js';
import { asBuffer } from '../../base/bytes.js';
import { PierheadError, toError } from '../../base/errors.js';
import type { ClientResponse } from '../../client/client-response.js';
import type { Exchange } from '../../client/exchange.js';
import type { HttpClient } from '../../client/http-client.js';
import { HttpFields } from '../../http/http-fields.js';
import { acceptFor } from '../../websocket/handshake.js';
import type { Controller, ModernHandler, RawFields } from './handler.js';
import { gatherIfReady } from './request-body.js';

/** What `fetch` passes to `dispatch`. */
export interface DispatchOptions {
  readonly origin: string;
  readonly path: string;
  readonly method: string;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly body?: AsyncIterable<Uint8Array> | null | undefined;
  readonly upgrade?: string | null | undefined;
}

/** One `dispatch`: it makes the request, and pushes the response to the handler as fast as that takes it. */
export class DispatchedCall implements Controller {
  paused = false;
  reason: Error | null = null;
  rawHeaders: RawFields | null = null;
  rawTrailers: RawFields | null = null;
  readonly #handler: ModernHandler;
  /** Aborted directly: an `AbortSignal` for each call would add a twentieth to the cost of a `fetch`. */
  #exchange: Exchange | undefined;
  #response: ClientResponse | undefined;
  /** `waiting` is for the head or for content; `resting` is for `resume`. */
  #stage: 'waiting' | 'pushing' | 'resting' | 'done' = 'waiting';

  constructor(handler: ModernHandler) {
    this.#handler = handler;
  }

  get aborted(): boolean {
    return this.reason !== null;
  }

  start(client: HttpClient, options: DispatchOptions): void {
    this.#send(client, options).catch((thrown: unknown) => this.#fail(toError(thrown)));
  }

  abort(reason?: unknown): void {
    if (this.#stage === 'done') return;
    this.reason = toError(reason ?? new PierheadError('ERR_BODY_CANCELLED', 'fetch gave up on the request'));
    this.#fail(this.reason);
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    if (this.#stage === 'resting') this.#push();
  }

  async #send(client: HttpClient, { origin, path, method, headers, body, upgrade }: DispatchOptions): Promise<void> {
    // At once rather than with a connection, so that a request can be aborted while it is queued.
    this.#handler.onRequestStart(this, {});
    const hasLength = body && (headers?.['content-length'] ?? headers?.[HttpHeader.CONTENT_LENGTH]) !== undefined;
    const response = await client.request(origin + path, {
      method,
      headers,
      body: hasLength ? await gatherIfReady(body) : body,
      // A URL would lose its empty query.
      target: path.endsWith('?') ? path : undefined,
      upgrade: upgrade ?? undefined,
      onQueued: (exchange) => this.#onQueued(exchange as Exchange),
      decode: false,
      followRedirects: false,
      mayBeRedirected: true,
    });
    this.#response = response;
    if (this.reason) this.#release(this.reason);
    else if (response.tunnel) this.#upgrade(response, response.tunnel);
    else this.#respond(response);
  }

  /** Again for each answer to a challenge. */
  #onQueued(exchange: Exchange): void {
    this.#exchange = exchange;
    if (this.reason) exchange.abort(this.reason);
  }

  #respond({ status, headers, reason }: ClientResponse): void {
    this.rawHeaders = rawFieldsOf(headers);
    this.#handler.onResponseStarted?.();
    this.#handler.onResponseStart?.(this, status, headers.toObject(), reason);
    this.#push();
  }

  #upgrade(response: ClientResponse, tunnel: Duplex): void {
    const headers = response.status === HttpStatus.SWITCHING_PROTOCOLS ? response.headers : asHandshake(response);
    this.rawHeaders = rawFieldsOf(headers);
    this.#handler.onRequestUpgrade?.(this, HttpStatus.SWITCHING_PROTOCOLS, headers.toObject(), tunnel);
    this.#stage = 'done';
  }

  readonly #push = (): void => {
    const response = this.#response as ClientResponse;
    if (this.#stage === 'done') return;
    this.#stage = 'pushing';
    try {
      while (this.#stage === 'pushing') this.#pushNext(response);
    } catch (thrown) {
      this.#fail(toError(thrown));
    }
  };

  #pushNext(response: ClientResponse): void {
    const chunk = this.paused ? undefined : response.read();
    if (chunk === undefined) {
      this.#stage = this.paused ? 'resting' : 'waiting';
      if (!this.paused) response.demand(this.#push);
      return;
    }
    if (chunk.bytes.length > 0) this.#handler.onResponseData?.(this, asBuffer(chunk.bytes));
    if (!chunk.last || this.#stage === 'done') return;
    this.#stage = 'done';
    this.rawTrailers = rawFieldsOf(response.trailers);
    this.#handler.onResponseEnd?.(this, response.trailers.toObject());
  }

  #fail(error: Error): void {
    if (this.#stage === 'done') return;
    this.#stage = 'done';
    runDetached(() => this.#exchange?.abort(error));
    this.#release(error);
    this.#handler.onResponseError?.(this, error);
  }

  #release(error: Error): void {
    this.#response?.tunnel?.destroy();
    this.#response?.fail(error);
  }
}

function rawFieldsOf(fields: HttpFields): RawFields {
  const raw: RawFields = [];
  for (const { name, value } of fields.list) raw.push(Buffer.from(name, 'latin1'), Buffer.from(value, 'latin1'));
  return raw;
}

/** `WebSocket` checks for the 101 of RFC 6455, so that is what an extended CONNECT (RFC 8441) is made to look like. */
function asHandshake({ headers, request }: ClientResponse): HttpFields {
  const key = request.headers.get(HttpHeader.SEC_WEBSOCKET_KEY) ?? '';
  return HttpFields.build(headers)
    .put(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE)
    .put(HttpHeader.UPGRADE, request.options.upgrade)
    .put(HttpHeader.SEC_WEBSOCKET_ACCEPT, acceptFor(key));
}
