import { unescape as percentDecode } from 'node:querystring';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { monotonicNow } from '../../base/timeout.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';
import { type Location, locate, type Origin } from './origin.js';
import { contentOf, jsonContent, type RequestContent } from './request-content.js';
import type { RequestOptions } from './request-options.js';

/** What a layer can change when it sends a request again. */
export interface RequestChanges {
  url?: string | URL;
  method?: string;
  /** Taken over, not copied. By default a copy of the present ones. */
  headers?: MutableHttpFields;
  /** Leaves out the body and the trailers. The fields that describe them are the caller's to remove. */
  withoutBody?: boolean;
}

/** A request as a client sends it. */
export class ClientRequest {
  readonly origin: Origin;
  /** The path and query. */
  readonly target: string;
  readonly method: string;
  /** The caller's. The client adds its defaults, Host and the framing when it sends. */
  readonly headers: MutableHttpFields;
  /** @internal */
  readonly content: RequestContent | undefined;
  /** @internal As the caller gave them. The members of this class take precedence. */
  readonly options: RequestOptions;
  /** @internal When `timeout` passes, on the clock of `monotonicNow`. Every hop shares it. */
  readonly deadline: number;
  /** @internal */
  readonly timeout: number;
  /** @internal Whether a redirect has, or may have, led away from the origin that the caller named. */
  readonly hasLeftOrigin: boolean;

  /** @internal */
  constructor(
    location: Location,
    method: string,
    headers: MutableHttpFields,
    content: RequestContent | undefined,
    options: RequestOptions,
    timeout: number,
    previous: ClientRequest | undefined,
  ) {
    this.origin = location.origin;
    this.target = location.target;
    this.method = method;
    this.headers = headers;
    this.content = content;
    this.options = options;
    this.timeout = timeout;
    this.deadline = previous?.deadline ?? (timeout > 0 ? monotonicNow() + timeout : Number.POSITIVE_INFINITY);
    this.hasLeftOrigin = previous
      ? previous.hasLeftOrigin || previous.origin.href !== location.origin.href
      : options.mayBeRedirected === true;
  }

  /** @internal `options` have been checked. */
  static from(location: Location, options: RequestOptions, defaultTimeout: number): ClientRequest {
    const { method = HttpMethod.GET, body, json, target, timeout = defaultTimeout } = options;
    const headers = HttpFields.build(options.headers);
    if (location.userInfo !== undefined && !headers.contains(HttpHeader.AUTHORIZATION)) {
      const credentials = Buffer.from(percentDecode(location.userInfo)).toString('base64');
      headers.add(HttpHeader.AUTHORIZATION, `Basic ${credentials}`);
    }
    let content = json === undefined ? undefined : jsonContent(json);
    if (body !== undefined && body !== null) {
      if (content) throw new InvalidArgumentError('A request has either body or json, not both');
      content = contentOf(body);
    }
    if (content && method === HttpMethod.CONNECT) {
      throw new InvalidArgumentError('CONNECT has no body. Write to response.tunnel.');
    }
    const { origin } = location;
    const sent = target ?? (method === HttpMethod.CONNECT ? hostAndPort(origin) : undefined);
    const place = sent === undefined ? location : { origin, target: sent, userInfo: undefined };
    return new ClientRequest(place, method, headers, content, options, timeout, undefined);
  }

  /** Without credentials or a fragment. */
  get url(): string {
    return this.target.startsWith('/') ? this.origin.href + this.target : this.origin.href;
  }

  /** @internal Whether its body, if it has one, can be sent (again). */
  get canBeSent(): boolean {
    return this.content?.canBeSent ?? true;
  }

  /** @internal */
  get offersUpgrade(): boolean {
    return this.options.upgrade !== undefined || this.headers.contains(HttpHeader.UPGRADE);
  }

  /** @internal The next request of the same call. Credentials in a new URL are ignored. */
  with({ url, method = this.method, headers, withoutBody }: RequestChanges): ClientRequest {
    const location =
      url === undefined ? { origin: this.origin, target: this.target, userInfo: undefined } : locate(url);
    const content = withoutBody ? undefined : this.content;
    const options = withoutBody ? { ...this.options, trailers: undefined } : this.options;
    return new ClientRequest(
      location,
      method,
      headers ?? HttpFields.build(this.headers),
      content,
      options,
      this.timeout,
      this,
    );
  }
}

export function hostAndPort({ host, port }: Origin): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
