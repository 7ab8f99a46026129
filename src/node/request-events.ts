import { type IncomingMessage, METHODS, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpStatus } from '../../generated/http-status.js';
import type { HttpFields } from '../http/http-fields.js';
import type { RequestMetaData } from '../http/meta-data.js';
import { lowerCaseTokens } from '../http1/message-head.js';
import { throwLater, withEarlyTicks } from './early-ticks.js';
import { markExpectsContinue, settingsApplier } from './internals.js';
import { classesFor, type MessageClasses, NODE_CLASSES } from './message-classes.js';
import type { MessagePair } from './message-pair.js';
import type { NodeServer } from './options.js';
import { setHeaders, setRequestLine } from './request-head.js';

/** Apps rely on Node to refuse all others. */
export const KNOWN_METHODS: ReadonlySet<string> = new Set(METHODS);

/** Creates the messages of one server, and emits the event that fits each request. */
export class RequestEvents {
  readonly server: NodeServer;
  readonly #customClasses: MessageClasses | undefined;
  readonly #applySettings: (res: ServerResponse) => void;

  constructor(server: NodeServer, Request: unknown, Response: unknown) {
    const classes = { Request: Request ?? NODE_CLASSES.Request, Response: Response ?? NODE_CLASSES.Response };
    this.server = server;
    this.#customClasses = Request || Response ? (classes as MessageClasses) : undefined;
    this.#applySettings = settingsApplier(server);
  }

  /** The classes from the server's options. */
  get plainClasses(): MessageClasses {
    return this.#customClasses ?? NODE_CLASSES;
  }

  /** Other listeners must not see an app's prototypes before the app has set them. */
  get requestClasses(): MessageClasses {
    const { server } = this;
    if (this.#customClasses || server.listenerCount('request') !== 1) return this.plainClasses;
    return classesFor(server.listeners('request')[0] as object);
  }

  createRequest(
    { Request }: MessageClasses,
    socket: Duplex,
    head: RequestMetaData,
    fields: HttpFields,
  ): IncomingMessage {
    const { joinDuplicateHeaders, maxHeadersCount } = this.server;
    const req = new Request(socket);
    if (joinDuplicateHeaders) Object.assign(req, { joinDuplicateHeaders });
    setRequestLine(req, head.method, head.target, head.version);
    setHeaders(req, fields, maxHeadersCount && maxHeadersCount > 0 ? maxHeadersCount : undefined);
    return req;
  }

  createResponse({ Response }: MessageClasses, socket: Duplex, req: IncomingMessage): ServerResponse {
    const { rejectNonStandardBodyWrites } = this.server;
    const res = new Response(req, { highWaterMark: socket.writableHighWaterMark, rejectNonStandardBodyWrites });
    this.#applySettings(res);
    return res;
  }

  /** Runs the app. `mayExpect` says whether the request has an Expect field that can be answered. */
  dispatch(pair: MessagePair, mayExpect: boolean): void {
    withEarlyTicks(this.#dispatch, this, pair, mayExpect);
  }

  emit(event: string, ...args: unknown[]): void {
    try {
      this.server.emit(event, ...args);
    } catch (thrown) {
      throwLater(thrown);
    }
  }

  #dispatch(pair: MessagePair, mayExpect: boolean): void {
    const { req, res } = pair;
    const expect = mayExpect ? req.headers.expect : undefined;
    if (expect === undefined) this.emit('request', req, res);
    else if (lowerCaseTokens(expect).includes(HttpHeaderValue.CONTINUE)) this.#onExpectContinue(req, res);
    else if (this.server.listenerCount('checkExpectation') > 0) this.emit('checkExpectation', req, res);
    else res.writeHead(HttpStatus.EXPECTATION_FAILED).end();
    try {
      pair.readAhead();
    } catch (thrown) {
      throwLater(thrown);
    }
  }

  #onExpectContinue(req: IncomingMessage, res: ServerResponse): void {
    markExpectsContinue(res);
    if (this.server.listenerCount('checkContinue') > 0) {
      this.emit('checkContinue', req, res);
    } else {
      res.writeContinue();
      this.emit('request', req, res);
    }
  }
}
