import { channel } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerOptions, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpStatus } from '../../generated/http-status.js';
import { quote } from '../base/errors.js';
import { HttpError } from '../http/errors.js';
import type { HttpField } from '../http/http-field.js';
import { markExpectsContinue, settingsApplier, skipContent } from './internals.js';
import { classesFor, type MessageClasses, NODE_CLASSES } from './message-classes.js';
import type { MessagePair } from './message-pair.js';
import type { NodeServer } from './options.js';
import { buildHeaders, type RequestHead, setHead } from './request-head.js';
import { nodeRequestScope } from './request-scope.js';

const responseCreated = channel('http.server.response.created');
const CONTINUE = /\b100-continue\b/i;

/** As on node:http, what a listener throws is an uncaught exception. It must not unwind our parser. */
export function throwLater(thrown: unknown): void {
  process.nextTick(() => {
    throw thrown;
  });
}

/** `socket` has been inactive for its timeout. It closes unless someone listens for that. */
export function emitTimeout(socket: Duplex, emitters: readonly (EventEmitter | undefined)[]): void {
  if (!emitters.map((emitter) => emitter?.emit('timeout', socket)).includes(true)) socket.destroy();
}

/** Creates the messages of one server, and emits the event that fits each request. */
export class RequestEvents {
  readonly server: NodeServer;
  /** Advertises HTTP/3 in responses over HTTP/1.1, which Node's class writes. */
  altSvc: HttpField | undefined;
  readonly #customClasses: MessageClasses | undefined;
  readonly #applySettings: (res: ServerResponse) => void;
  readonly #skipsEmptyContent: boolean;

  constructor(server: NodeServer, options: ServerOptions & { optimizeEmptyRequests?: boolean }) {
    const { IncomingMessage: Request, ServerResponse: Response } = options;
    const classes = { Request: Request ?? NODE_CLASSES.Request, Response: Response ?? NODE_CLASSES.Response };
    this.server = server;
    this.#customClasses = Request || Response ? (classes as MessageClasses) : undefined;
    this.#applySettings = settingsApplier(server);
    this.#skipsEmptyContent = options.optimizeEmptyRequests === true;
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

  createRequest({ Request, readsHeaders }: MessageClasses, socket: Duplex, head: RequestHead): IncomingMessage {
    const req = new Request(socket);
    if (this.server.joinDuplicateHeaders) Object.assign(req, { joinDuplicateHeaders: true });
    setHead(req, head);
    if (readsHeaders) buildHeaders(req, head);
    return req;
  }

  createResponse({ Response }: MessageClasses, socket: Duplex, req: IncomingMessage): ServerResponse {
    const { rejectNonStandardBodyWrites } = this.server;
    const res = new Response(req, { highWaterMark: socket.writableHighWaterMark, rejectNonStandardBodyWrites });
    this.#applySettings(res);
    return res;
  }

  /** Creates both messages ahead of their request's turn and async scope, unless code of the app would run in that. */
  prepare(socket: Duplex, head: RequestHead): ServerResponse | undefined {
    if (this.#customClasses || responseCreated.hasSubscribers) return undefined;
    const classes = this.requestClasses;
    return this.createResponse(classes, socket, this.createRequest(classes, socket, head));
  }

  /**
   * Runs the app. `mayExpect` says whether the request has an Expect field that can be answered.
   * @returns Why the request was refused instead, if it was.
   */
  dispatch({ req, res }: MessagePair, mayExpect: boolean): HttpError | undefined {
    if (this.altSvc && req.httpVersionMajor === 1) res.setHeader(this.altSvc.name, this.altSvc.value);
    if (this.#skipsEmptyContent && !('content-length' in req.headers || 'transfer-encoding' in req.headers)) {
      skipContent(req);
    }
    const expect = mayExpect ? req.headers.expect : undefined;
    if (expect === undefined) this.#emitRequest(req, res);
    else if (CONTINUE.test(expect)) this.#onExpectContinue(req, res);
    else if (this.server.listenerCount('checkExpectation') > 0) this.emit('checkExpectation', req, res);
    else {
      res.writeHead(HttpStatus.EXPECTATION_FAILED).end();
      return new HttpError(res.statusCode, `The expectation ${quote(expect)} cannot be met`);
    }
    return undefined;
  }

  /** Returns whether anyone listens. */
  emit(event: string, ...args: unknown[]): boolean {
    try {
      return this.server.emit(event, ...args);
    } catch (thrown) {
      throwLater(thrown);
      return true;
    }
  }

  #emitRequest(req: IncomingMessage, res: ServerResponse): void {
    const scope = nodeRequestScope.current;
    if (scope) scope(() => this.emit('request', req, res), req, res, this.server);
    else this.emit('request', req, res);
  }

  #onExpectContinue(req: IncomingMessage, res: ServerResponse): void {
    markExpectsContinue(res);
    if (this.server.listenerCount('checkContinue') > 0) {
      this.emit('checkContinue', req, res);
    } else {
      res.writeContinue();
      this.#emitRequest(req, res);
    }
  }
}
