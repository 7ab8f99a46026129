import type { Duplex } from 'node:stream';
import { whenReadsDone } from '../../base/after-reads.js';
import { toError } from '../../base/errors.js';
import type { ClientResponse } from '../../client/index.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { HttpError } from '../../http/errors.js';
import type { Endpoint } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { beforeUpgrade } from '../before-upgrade.js';
import { admit } from './admission.js';
import { noteForCache } from './cache-notes.js';
import { isEndlessEventStream, StoppableEvents } from './event-stream.js';
import { trailersOf } from './fields.js';
import type { Gateway } from './gateway.js';
import type { ReverseProxyOptions } from './options.js';
import { checkChangedTarget, OutgoingRequest } from './outgoing-request.js';
import { checkResponseHead, copyResponseHead } from './response-head.js';
import { Tunnel } from './tunnel.js';
import { UpgradeBridge } from './upgrade-bridge.js';
import { Upload } from './upload.js';
import { UpstreamCall } from './upstream-call.js';

const TUNNEL_IDLE_TIMEOUT = 3_600_000;
const MAX_BATCH_LENGTH = 32 * 1024;

/** Short chunks that have already come leave as one. */
function readJoined(content: ContentSource): ContentChunk | undefined {
  const first = content.read();
  if (first === undefined || first.last) return first;
  const pieces = [first.bytes];
  let { length } = first.bytes;
  let last = false;
  while (!last && length < MAX_BATCH_LENGTH) {
    const chunk = content.read();
    if (chunk === undefined) break;
    pieces.push(chunk.bytes);
    length += chunk.bytes.length;
    last = chunk.last;
  }
  return { bytes: pieces.length === 1 ? first.bytes : Buffer.concat(pieces, length), last };
}

/** Has one request sent to an upstream, and passes the response back. */
export class Relay<Extra> {
  readonly #options: ReverseProxyOptions<Extra>;
  readonly #gateway: Gateway;
  readonly #request: ServerRequest & Extra;
  readonly #response: ServerResponse;

  constructor(
    options: ReverseProxyOptions<Extra>,
    gateway: Gateway,
    request: ServerRequest & Extra,
    response: ServerResponse,
  ) {
    this.#options = options;
    this.#gateway = gateway;
    this.#request = request;
    this.#response = response;
  }

  /** The usual request waits only here, since each further async function would cost it about a hundredth. */
  async run(): Promise<false | undefined> {
    const options = this.#options;
    const request = this.#request;
    if (!admit(request)) return false;
    await whenReadsDone();
    const upgrade = UpgradeBridge.of(request);
    const outgoing = new OutgoingRequest(request, options.preserveHost ?? false);
    if (options.onRequest) {
      await options.onRequest(outgoing, request);
      checkChangedTarget(outgoing);
    }
    let incoming: ClientResponse | undefined;
    try {
      const login = this.#gateway.logins.loginOf(request, outgoing.headers);
      if (upgrade?.isOptional && request.hasContent) await request.bytes();
      const upload = request.hasContent ? await Upload.of(request) : Upload.empty(request);
      const call = new UpstreamCall(options, this.#gateway, request, this.#response, upload, outgoing, login);
      try {
        incoming = await call.send(upgrade);
      } catch (thrown) {
        incoming = await call.recover(toError(thrown), upgrade);
      }
      call.onAnswer(incoming);
      const content = this.#contentOf(incoming);
      const first = call.blame(() => {
        checkResponseHead(incoming as ClientResponse, upgrade);
        // What has come already may be malformed, and there is still time for a 502.
        return readJoined(content);
      });
      this.#setHead(incoming, login !== undefined);
      if (options.onResponse) await options.onResponse(this.#response, request);
      if (incoming.tunnel) await this.#openTunnel(upgrade as UpgradeBridge, incoming, incoming.tunnel);
      else this.#end(incoming, first?.last ? first : await this.#copyContent(call, content, first));
    } catch (thrown) {
      this.#onFailure(thrown, incoming);
    }
    return undefined;
  }

  #setHead(incoming: ClientResponse, isConnectionLoggedIn: boolean): void {
    const upstream = incoming.endpoint as Endpoint;
    noteForCache(this.#request, incoming, isConnectionLoggedIn);
    copyResponseHead(incoming, this.#response, upstream, this.#request.contextPath);
    this.#gateway.stickyCookie?.onAnswer(upstream, this.#request, this.#response);
  }

  /** A client that has left needs no error page. One that sent bad content does. */
  #onFailure(thrown: unknown, incoming: ClientResponse | undefined): void {
    const response = this.#response;
    incoming?.fail(toError(thrown));
    incoming?.tunnel?.destroy();
    const hasClientFailed = thrown === this.#request.failure || thrown === response.signal.reason;
    if (!hasClientFailed || thrown instanceof HttpError || response.sent().isReplaced) throw thrown;
    response.abort(thrown);
  }

  /** An event stream ends when the server stops, as one from `response.eventStream()` does. */
  #contentOf(incoming: ClientResponse): ContentSource {
    if (incoming.tunnel || !isEndlessEventStream(incoming.headers)) return incoming;
    const events = new StoppableEvents(incoming);
    this.#request.addShutdownListener(() => events.stop());
    return events;
  }

  /** Returns the last chunk, which it has not written. */
  async #copyContent(
    call: UpstreamCall<Extra>,
    content: ContentSource,
    first: ContentChunk | undefined,
  ): Promise<ContentChunk> {
    const response = this.#response;
    let chunk = first;
    // Events or a long poll may be slow in coming, and the client should have their head meanwhile.
    if (chunk === undefined) await response.write('');
    while (!chunk?.last) {
      await (chunk ? response.write(chunk.bytes) : call.whenReadable(content));
      chunk = call.blame(() => readJoined(content));
    }
    return chunk;
  }

  #end(incoming: ClientResponse, { bytes }: ContentChunk): void {
    const trailers = trailersOf(incoming.trailers, incoming.headers);
    if (trailers) this.#response.trailers.addAll(trailers);
    this.#response.end(bytes.length > 0 ? bytes : undefined);
  }

  async #openTunnel(upgrade: UpgradeBridge, incoming: ClientResponse, upstreamSide: Duplex): Promise<void> {
    await beforeUpgrade(this.#request);
    const { tunnelIdleTimeout: idleTimeout = TUNNEL_IDLE_TIMEOUT } = this.#options;
    const clientSide = this.#response.upgrade(upgrade.accept(incoming, this.#response.headers));
    const tunnel = new Tunnel(clientSide, upstreamSide, { isWebSocket: upgrade.isWebSocket, idleTimeout });
    this.#request.addShutdownListener(() => tunnel.stop());
  }
}
