import type { Duplex } from 'node:stream';
import type { ContentSource } from '../../http/content/content-source.js';
import type { HttpFields } from '../../http/http-fields.js';

/** What the reverse proxy needs of a client. `HttpClient` is one. */
export interface ProxyClient {
  request(url: string, options: ProxyRequestOptions): Promise<UpstreamResponse>;
}

/** Each as in `HttpClient.request`. */
export interface ProxyRequestOptions {
  method: string;
  target: string;
  headers: HttpFields;
  body: Uint8Array | AsyncIterable<Uint8Array> | undefined;
  trailers: (() => HttpFields | undefined) | undefined;
  upgrade: string | undefined;
  signal: AbortSignal;
  onInterim(interim: { readonly status: number; readonly headers: HttpFields }): void;
  decode: false;
  followRedirects: false;
  accept?: false;
  throwOnError?: false;
}

/** Each as in `ClientResponse`. */
export interface UpstreamResponse extends ContentSource {
  readonly status: number;
  readonly reason: string;
  readonly headers: HttpFields;
  readonly trailers: HttpFields;
  readonly tunnel: Duplex | undefined;
}
