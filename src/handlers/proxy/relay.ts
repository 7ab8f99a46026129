import type { Duplex } from 'node:stream';
import { toError } from '../../base/errors.js';
import type { ClientResponse } from '../../client/index.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import type { Endpoint } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { beforeUpgrade } from '../before-upgrade.js';
import { noteForCache } from './cache-notes.js';
import type { ConnectionLogin } from './connection-logins.js';
import { isEndlessEventStream, StoppableEvents } from './event-stream.js';
import { trailersOf } from './fields.js';
import type { Gateway } from './gateway.js';
import type { ReverseProxyOptions, UpstreamRequest } from './options.js';
import { checkResponseHead, copyResponseHead } from './response-head.js';
import { Tunnel } from './tunnel.js';
import { UpgradeBridge } from './upgrade-bridge.js';
import { Upload } from './upload.js';
import { UpstreamCall } from './upstream-call.js';

const TUNNEL_IDLE_TIMEOUT = 3_600_000;
const MAX_BATCH_LENGTH = 32 * 1024;

/** Short chunks that have already come leave as one. */
function readJoined(content: ContentSource): ContentChunk | undefined {
  const pieces: Uint8Array[] = [];
  let length = 0;
  let last = false;
  while (!last && length < MAX_BATCH_LENGTH) {
    const chunk = content.read();
    if (chunk === undefined) break;
    pieces.push(chunk.bytes);
    length += chunk.bytes.length;
    last = chunk.last;
  }
  const [first] = pieces;
  return first && { bytes: pieces.length === 1 ? first : Buffer.concat(pieces, length), last };
}

/** Has one request sent to an upstream, and passes the response back. */
export class Relay<Extra> {
  readonly #options: ReverseProxyOptions<Extra>;
  readonly #gateway: Gateway;
  readonly #request: ServerRequest & Extra;
  readonly #response: ServerResponse;
  readonly #upgrade: UpgradeBridge | undefined;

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
    this.#upgrade = UpgradeBridge.of(request);
  }

  async run(outgoing: UpstreamRequest, login: ConnectionLogin | undefined): Promise<void> {
    if (this.#upgrade?.isOptional && this.#request.hasContent) await this.#request.bytes();
    const upload = this.#request.hasContent ? await Upload.of(this.#request) : Upload.empty(this.#request);
    const call = new UpstreamCall(this.#options, this.#gateway, this.#request, this.#response, upload);
    const incoming = await call.send(outgoing, this.#upgrade, login);
    const upstream = incoming.endpoint as Endpoint;
    try {
      const content = this.#contentOf(incoming);
      const first = call.blame(upstream, () => {
        checkResponseHead(incoming, this.#upgrade);
        // What has come already may be malformed, and there is still time for a 502.
        return content.read();
      });
      noteForCache(this.#request, incoming, login !== undefined);
      copyResponseHead(incoming, this.#response, upstream, this.#request.contextPath);
      this.#gateway.stickyCookie?.onAnswer(upstream, this.#request, this.#response);
      if (this.#options.onResponse) await this.#options.onResponse(this.#response, this.#request);
      if (incoming.tunnel) return await this.#openTunnel(incoming, incoming.tunnel);
      this.#end(incoming, first?.last ? first : await this.#copyContent(call, content, upstream, first));
    } catch (thrown) {
      incoming.fail(toError(thrown));
      incoming.tunnel?.destroy();
      throw thrown;
    }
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
    upstream: Endpoint,
    first: ContentChunk | undefined,
  ): Promise<ContentChunk> {
    const response = this.#response;
    let chunk = first;
    // Events or a long poll may be slow in coming, and the client should have their head meanwhile.
    if (chunk === undefined) await response.write('');
    while (!chunk?.last) {
      await (chunk ? response.write(chunk.bytes) : call.whenReadable(content));
      chunk = call.blame(upstream, () => readJoined(content));
    }
    return chunk;
  }

  #end(incoming: ClientResponse, { bytes }: ContentChunk): void {
    const trailers = trailersOf(incoming.trailers, incoming.headers);
    if (trailers) this.#response.trailers.addAll(trailers);
    this.#response.end(bytes.length > 0 ? bytes : undefined);
  }

  async #openTunnel(incoming: ClientResponse, upstreamSide: Duplex): Promise<void> {
    await beforeUpgrade(this.#request);
    const { tunnelIdleTimeout: idleTimeout = TUNNEL_IDLE_TIMEOUT } = this.#options;
    const upgrade = this.#upgrade as UpgradeBridge;
    const clientSide = this.#response.upgrade(upgrade.accept(incoming, this.#response.headers));
    const tunnel = new Tunnel(clientSide, upstreamSide, { isWebSocket: upgrade.isWebSocket, idleTimeout });
    this.#request.addShutdownListener(() => tunnel.stop());
  }
}
