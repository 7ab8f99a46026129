import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { asBuffer } from '../../base/bytes.js';
import type { PierheadError } from '../../base/errors.js';
import type { StoredResponse } from '../../cache/entry.js';
import type { CacheRequest, Forwarding, OriginResponse } from '../../cache/messages.js';
import type { RequestTraits } from '../../http/caching/request-reader.js';
import { HIDDEN_CREDENTIAL, noncesOf } from '../../http/caching/storing.js';
import { withFieldChanges } from '../../http/caching/validation.js';
import { NO_CONTENT } from '../../http/content/content-queue.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { HttpFields } from '../../http/http-fields.js';
import {
  type HandlerFunction,
  type ServerRequest,
  type ServerResponse,
  type Subresponse,
  subrequest,
} from '../../server/index.js';
import { notesOn, takeNotesOn } from '../personal-responses.js';

/** What the handler behind the cache did. `answer` is `undefined` if it declined. */
export interface InnerResponse extends OriginResponse {
  readonly answer: Subresponse | undefined;
}

/** PP2_TYPE_SSL of the PROXY protocol, whose first byte has these bits for a client certificate. */
const PROXY_TLS = 0x20;
const PROXY_CERTIFICATE_BITS = 0x06;

/** Whether the visitor is known by something other than the request's headers. */
function hasHiddenCredentials(request: ServerRequest, { headers }: ServerResponse): boolean {
  const { tls, proxy } = request.connection;
  return (
    Boolean(notesOn(request)?.marks) ||
    tls?.peerCertificate !== undefined ||
    ((proxy?.tlvs.get(PROXY_TLS)?.[0] ?? 0) & PROXY_CERTIFICATE_BITS) !== 0 ||
    (headers.size > 0 && Boolean(headers.getParsed(HttpHeader.CACHE_CONTROL)?.private))
  );
}

/** `source`, which calls `onFound` when one of `texts` passes. */
function watchedFor(texts: readonly string[], source: ContentSource, onFound: () => void): ContentSource {
  const longest = Math.max(...texts.map(({ length }) => length));
  let tail = '';
  return {
    read() {
      const chunk = source.read();
      const text = chunk ? tail + asBuffer(chunk.bytes).toString('latin1') : tail;
      if (texts.some((each) => text.includes(each))) onFound();
      tail = text.slice(-longest);
      return chunk;
    },
    demand: (callback) => source.demand(callback),
    fail: (error) => source.fail(error),
  };
}

/** One GET or HEAD in the shared cache. */
export class Visit<Extra> implements CacheRequest<InnerResponse> {
  readonly url: string;
  readonly isHead: boolean;
  readonly mode = 'default';
  readonly fields: HttpFields;
  readonly traits: RequestTraits;
  readonly partition: string;
  readonly credentials: readonly string[];
  /** The last call of the handler for this request, until it has answered or stopped. */
  forwarded: Promise<unknown> | undefined;
  readonly #request: ServerRequest & Extra;
  readonly #response: ServerResponse;
  readonly #next: HandlerFunction<Extra>;
  readonly #outerRoute: string | undefined;

  constructor(
    request: ServerRequest & Extra,
    response: ServerResponse,
    next: HandlerFunction<Extra>,
    traits: RequestTraits,
    partition: string,
  ) {
    const { credentials } = traits;
    this.url = request.url;
    this.isHead = request.method === HttpMethod.HEAD;
    this.fields = request.headers;
    this.traits = traits;
    this.partition = partition;
    this.credentials = hasHiddenCredentials(request, response) ? [...credentials, HIDDEN_CREDENTIAL] : credentials;
    this.#request = request;
    this.#response = response;
    this.#next = next;
    this.#outerRoute = request.route;
  }

  async forward({ changes, detached, isBackground }: Forwarding): Promise<InnerResponse> {
    const notes = takeNotesOn(this.#request);
    const { marks } = notes;
    notes.isWatched = true;
    const request = changes
      ? this.#request.wrap({
          method: isBackground ? HttpMethod.GET : this.#request.method,
          headers: withFieldChanges(this.fields, changes),
        })
      : this.#request;
    // A handler around the cache has made these for this one response, and the page may have them too.
    const nonces = noncesOf(this.#response.headers);
    const forwarded = subrequest(this.#next, request, this.#response, { signal: detached?.signal });
    this.forwarded = forwarded;
    const answer = (await forwarded) || undefined;
    let hasNonce = false;
    const onNonce = (): void => {
      hasNonce = true;
    };
    const content = answer?.content ?? NO_CONTENT;
    const error = answer?.error as PierheadError | undefined;
    return {
      answer,
      status: answer?.status ?? HttpStatus.NOT_FOUND,
      reason: answer?.reason ?? '',
      fields: answer?.headers ?? HttpFields.EMPTY,
      content: nonces.length > 0 ? watchedFor(nonces, content, onNonce) : content,
      isUnreachable: error?.code === 'ERR_UPSTREAM_FAILED',
      isCloseDelimited: notes.isCloseDelimited,
      hasHiddenCredentials: notes.hasHiddenCredentials,
      route: request.route === this.#outerRoute ? undefined : request.route,
      isPersonal: () => notes.marks > marks || hasNonce || answer === undefined || error !== undefined,
    };
  }

  /** Logs, metrics and spans group requests by route, and no router runs for this one. */
  onReuse({ head: { route } }: StoredResponse): void {
    if (route !== undefined) this.#request.route = route;
  }

  waitFor<Value>(work: Promise<Value>): Promise<Value> {
    // Not the request's signal: a client that has only closed its sending side still wants the response.
    const { signal } = this.#response;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      signal.addEventListener('abort', () => reject(signal.reason));
      work.then(resolve, reject);
    });
  }
}
