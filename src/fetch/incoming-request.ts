import { HttpHeader } from '../../generated/http-header.js';
import { HttpMethod } from '../../generated/http-method.js';
import { Body } from '../http/content/body.js';
import type { ServerRequest } from '../server/index.js';
import { originalGlobals } from './original-globals.js';
import { urlOf } from './request-url.js';
import { limitBuffering, SizeLimitedContent } from './size-limited-content.js';

/** A server's request in the terms of Fetch. */
export class IncomingRequest {
  readonly request: ServerRequest;
  readonly url: string;
  /** Fetch allows GET and HEAD none. */
  readonly content: SizeLimitedContent | undefined;

  constructor(request: ServerRequest) {
    const { method } = request;
    const isBodiless = method === HttpMethod.GET || method === HttpMethod.HEAD;
    this.request = request;
    this.url = urlOf(request);
    this.content = isBodiless || !request.hasContent ? undefined : new SizeLimitedContent(request);
  }

  /** With Host in every version of HTTP. */
  headerPairs(): [string, string][] {
    const { headers } = this.request;
    const pairs = headers.list.map((field): [string, string] => [field.lowerCaseName, field.value]);
    if (!headers.contains(HttpHeader.HOST)) pairs.push([HttpHeader.HOST, new URL(this.url).host]);
    return pairs;
  }

  /** @param substitute Takes the place of the content. */
  toRequest(substitute?: Uint8Array): Request {
    const { request, content } = this;
    const body = substitute ?? (content && new Body(content).toWebStream());
    const { method, signal } = request;
    const made = new (originalGlobals().Request)(this.url, { method, signal, body, duplex: 'half' });
    for (const [name, value] of this.headerPairs()) made.headers.append(name, value);
    if (content) limitBuffering(made, content);
    // Its signal follows ours only while the Request lives, and an application may keep just the signal.
    request.addFailureListener(() => made);
    return made;
  }
}
