import { HttpHeader } from '../../generated/http-header.js';
import { HttpMethod } from '../../generated/http-method.js';
import type { ServerRequest } from '../server/index.js';
import { hostOf, targetOf } from './request-url.js';
import { type RequestSource, servedRequest } from './served-request.js';
import { SizeLimitedContent } from './size-limited-content.js';

/** A server's request in the terms of Fetch. */
export class IncomingRequest implements RequestSource {
  readonly request: ServerRequest;
  readonly content: SizeLimitedContent | undefined;
  readonly #host: string;
  readonly #unparsedUrl: string;
  #url: string | undefined;

  constructor(request: ServerRequest) {
    const { method, origin } = request;
    const isBodiless = method === HttpMethod.GET || method === HttpMethod.HEAD;
    this.request = request;
    this.#host = hostOf(origin);
    this.#unparsedUrl = origin + targetOf(request);
    this.content = isBodiless || !request.hasContent ? undefined : new SizeLimitedContent(request);
  }

  /** What `Request.url` is. */
  get url(): string {
    this.#url ??= new URL(this.#unparsedUrl).href;
    return this.#url;
  }

  /** Host names the host of `url`, which is the one that earlier handlers have seen, whatever the client's field says. */
  headerPairs(): [string, string][] {
    const pairs: [string, string][] = [[HttpHeader.HOST, this.#host]];
    for (const { header, lowerCaseName, value } of this.request.headers.list) {
      if (header !== HttpHeader.HOST) pairs.push([lowerCaseName, value]);
    }
    return pairs;
  }

  /** @param substitute Takes the place of the content. */
  toRequest(substitute?: Uint8Array): Request {
    const made = servedRequest(this.#unparsedUrl, this, substitute);
    const { headers } = made;
    for (const [name, value] of this.headerPairs()) headers.append(name, value);
    return made;
  }
}
