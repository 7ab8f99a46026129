import { HttpMethod } from '../../../../generated/http-method.js';
import type { CacheRequest, Forwarding, OriginResponse } from '../../../cache/messages.js';
import type { CacheMode } from '../../../cache/options.js';
import type { RequestTraits } from '../../../http/caching/request-reader.js';
import { withFieldChanges } from '../../../http/caching/validation.js';
import { varyNamesOf } from '../../../http/caching/variants.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { ClientRequest } from '../../request/client-request.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { SendRequest } from '../interceptor.js';

export interface NetworkResponse extends OriginResponse {
  readonly response: ClientResponse;
}

/** One GET or HEAD in the client's cache. */
export class Lookup implements CacheRequest<NetworkResponse> {
  readonly url: string;
  readonly isHead: boolean;
  readonly mode: CacheMode;
  readonly fields: HttpFields;
  readonly traits: RequestTraits;
  readonly partition: string;
  readonly credentials: readonly string[];
  readonly #request: ClientRequest;
  readonly #next: SendRequest;
  readonly #identify: (fields: HttpFields) => string;

  /** @param fields As they would be sent. */
  constructor(
    request: ClientRequest,
    next: SendRequest,
    fields: HttpFields,
    traits: RequestTraits,
    partition: string,
    identify: (fields: HttpFields) => string,
  ) {
    this.url = request.url;
    this.isHead = request.method === HttpMethod.HEAD;
    this.mode = request.options.cache ?? 'default';
    this.fields = fields;
    this.traits = traits;
    this.partition = partition;
    this.credentials = traits.credentials;
    this.#request = request;
    this.#next = next;
    this.#identify = identify;
  }

  async forward({ changes, detached, isBackground }: Forwarding): Promise<NetworkResponse> {
    const request = this.#request;
    const headers = changes ? withFieldChanges(request.headers, changes) : request.headers;
    const signal = isBackground || this.#hasLimits() ? detached?.signal : undefined;
    const sent = request.forCache(headers, signal, isBackground);
    const response = await this.#next(sent);
    // A listener can add credentials after the cache has looked, or begin to read.
    const differsIn = (name: string): boolean => sent.headers.getAll(name).join() !== headers.getAll(name).join();
    const isChanged =
      !sent.headers.equals(headers) &&
      (this.#identify(sent.headers) !== this.#identify(headers) || varyNamesOf(response.headers).some(differsIn));
    const isPersonal = isChanged || !response.isUnread;
    return {
      response,
      status: response.status,
      reason: response.reason,
      fields: response.headers,
      content: response.codedContent,
      isUnreachable: false,
      isCloseDelimited: response.isCloseDelimited,
      hasHiddenCredentials: false,
      isPersonal: () => isPersonal,
    };
  }

  waitFor<Value>(work: Promise<Value>): Promise<Value> {
    return this.#hasLimits() ? this.#request.waitFor(work, 'the response') : work;
  }

  #hasLimits(): boolean {
    const { options, deadline } = this.#request;
    return Boolean(options.signal) || deadline !== Number.POSITIVE_INFINITY;
  }
}
