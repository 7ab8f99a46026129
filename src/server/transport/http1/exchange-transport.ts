import type { Duplex } from 'node:stream';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import type { Callback } from '../../../base/callback.js';
import { InvalidStateError } from '../../../base/errors.js';
import type { ContentProducer } from '../../../http/content/content-queue.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { ResponseMetaData } from '../../../http/meta-data.js';
import { collectDeadBuffers } from '../../../io/dead-buffers.js';
import { connectionClosed, type EndPoint } from '../../../io/end-point.js';
import type { Exchange } from '../../exchange/exchange.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import type { ConnectionOwner } from '../server-connection.js';
import type { ServerTransport } from '../transport.js';
import { ConnectionInput } from './connection-input.js';
import { mayPersist } from './persistence.js';
import { RequestReader } from './request-reader.js';
import { ResponseWriter } from './response-writer.js';
import { TunnelConnection } from './tunnel-connection.js';

/** What an exchange does to the state and the timeout of its connection. */
export interface TransportHost {
  /** Something was sent. */
  onOutput(): void;
  /** There is room for more of the request's content. */
  onContentWanted(): void;
  onResponseEnded(): void;
  setIdleTimeout(timeout: number | undefined): void;
  /** The socket has closed, or has become a tunnel. */
  detach(): void;
}

/** Carries the exchanges of one HTTP/1.x connection, each after the other. */
export class ExchangeTransport implements ServerTransport, ContentProducer {
  readonly connection: ConnectionInfo;
  readonly input: ConnectionInput;
  readonly reader: RequestReader;
  readonly writer: ResponseWriter;
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #host: TransportHost;

  constructor(owner: ConnectionOwner, endPoint: EndPoint, connection: ConnectionInfo, host: TransportHost) {
    this.connection = connection;
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#host = host;
    this.input = new ConnectionInput(endPoint);
    this.reader = new RequestReader(owner.config, this);
    this.writer = new ResponseWriter(endPoint);
  }

  get altSvc(): ServerTransport['altSvc'] {
    return this.connection.altSvc;
  }

  get canSendInterim(): boolean {
    return this.reader.exchange?.head.version === HttpVersion.HTTP_1_1;
  }

  get mustWait(): boolean {
    return this.#endPoint.isBorrowing || this.#endPoint.isCongested;
  }

  onContentConsumed(): void {
    const { parser, exchange } = this.reader;
    if (!parser.isComplete && !exchange?.content?.isFull) this.#host.onContentWanted();
  }

  /** The rest is discarded as it comes, and the response can still be sent. */
  onContentAbandoned(): void {}

  send(
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): void {
    const { reader, writer } = this;
    if (content !== undefined) collectDeadBuffers(content.length);
    if (head) writer.begin(reader.method, mayPersist(this.#owner, this.input, reader, head.status, last));
    // Writes that pile up behind a peer that does not read do not count as progress.
    if (!this.#endPoint.isCongested) this.#host.onOutput();
    if (writer.write(head, content, last, trailers)) this.#host.onResponseEnded();
  }

  whenWritten(callback: Callback): void {
    this.#endPoint.whenWritten(callback);
    // A full batch gains nothing from waiting, and its writer would lose a turn of the event loop.
    if (this.#endPoint.isCongested) this.#endPoint.flush();
  }

  flush(): void {
    this.#endPoint.flush();
  }

  sendInterim(head: ResponseMetaData): void {
    this.writer.writeInterim(head);
    this.#host.onOutput();
    // The handler may now work for long without yielding.
    this.#endPoint.flush();
  }

  closeAfterResponse(): void {
    this.reader.parser.revokePersistence();
  }

  setIdleTimeout(timeout: number | undefined): void {
    this.#host.setIdleTimeout(timeout);
  }

  tunnel(fields: HttpFields, protocol: string | undefined): Duplex {
    const { parser, exchange } = this.reader;
    if (this.#endPoint.isInputEnded) throw exchange?.failure ?? connectionClosed();
    if (!parser.isComplete) throw new InvalidStateError("Read the request's content before upgrading");
    const unread = this.switchProtocols(fields, protocol);
    const duplex = new TunnelConnection(this.#owner, this.#endPoint, exchange as Exchange).open(unread);
    this.#host.detach();
    return duplex;
  }

  /** Returns the bytes that were read past the request. */
  switchProtocols(fields: HttpFields, protocol: string | undefined): Buffer {
    const { method, exchange } = this.reader;
    // RFC 9110 section 7.8.
    if (method !== HttpMethod.CONNECT && exchange?.owesContinue) exchange.sendInterim(HttpStatus.CONTINUE);
    this.writer.writeSwitch(method, fields, protocol);
    return this.input.keep();
  }

  abort(error: Error): void {
    // A plain close is how a response without a length ends well.
    if (this.reader.exchange?.head.version === HttpVersion.HTTP_1_1) this.#endPoint.close(error);
    else this.#endPoint.reset(error);
    this.#host.detach();
  }
}
