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

  /** Host names the host of `url`, which is the one that earlier handlers have seen, whatever the client's field says. */
  headerPairs(): [string, string][] {
    const { url } = this;
    const start = url.indexOf('//') + 2;
    const pairs: [string, string][] = [[HttpHeader.HOST, url.slice(start, url.indexOf('/', start))]];
    for (const { header, lowerCaseName, value } of this.request.headers.list) {
      if (header !== HttpHeader.HOST) pairs.push([lowerCaseName, value]);
    }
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
