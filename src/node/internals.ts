// Every use of node:http's private behaviour is in this file. docs/node.md lists them, and
// test/node/internals.test.ts fails on a version of Node that changes one.
import { IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

interface PrivateRequest extends IncomingMessage {
  _consuming: boolean;
  _dumped: boolean;
  _eventsCount: number;
  _readableState: Record<
    'sync' | 'readingMore' | 'resumeScheduled' | 'endEmitted' | 'destroyed' | 'closed' | 'closeEmitted',
    boolean
  >;
  _addHeaderLines(lines: string[], count: number): void;
  _dump(): void;
}

interface PrivateResponse extends ServerResponse {
  [key: symbol]: unknown;
  _closed: boolean;
  _expect_continue: boolean;
  _keepAliveTimeout: number;
  _last: boolean;
  _maxRequestsPerSocket: number | null;
  maxRequestsOnConnectionReached: boolean;
}

/** A symbol that Node does not export. If this version has none, writing to the result has no effect. */
function symbolOf(object: object, description: string): symbol {
  return Object.getOwnPropertySymbols(object).find((each) => each.description === description) ?? Symbol(description);
}

const NEED_DRAIN = symbolOf(new ServerResponse(new IncomingMessage(undefined as unknown as Socket)), 'kNeedDrain');
const DETACH_ABORT_SIGNAL = symbolOf(IncomingMessage.prototype, 'kDetachAbortSignal');

/** Removes the listeners with which a new server would give its sockets to Node's parser. */
export function removeNodeParser(server: Server, connectionEvent: string): void {
  server.removeAllListeners(connectionEvent).removeAllListeners('listening');
}

/** Sets `rawHeaders`, or `rawTrailers` once the request is complete. Node derives the other views from them. */
export function addRawFields(req: IncomingMessage, namesAndValues: string[]): void {
  (req as PrivateRequest)._addHeaderLines(namesAndValues, namesAndValues.length);
}

/** What Node's own `_read` does, apart from resuming the socket. */
export function markConsuming(req: IncomingMessage): void {
  const request = req as PrivateRequest;
  if (request._consuming) return;
  request._consuming = true;
  request._readableState.readingMore = false;
}

/** For the end of the response: discards the content unless the app has begun to read it. */
export function discardUnread(req: IncomingMessage): void {
  const request = req as PrivateRequest;
  if (!request._consuming && !request._readableState.resumeScheduled) request._dump();
}

/** Where Node has `req.signal`, it must not abort when the socket closes after the response. */
export function detachSignal(req: IncomingMessage): void {
  (req as unknown as Record<symbol, (() => void) | undefined>)[DETACH_ABORT_SIGNAL]?.();
}

/** `eventNames()` would tell too, at many times the cost. */
function hasListeners(req: IncomingMessage): boolean {
  return (req as PrivateRequest)._eventsCount > 0;
}

/** Ends the content of `req`. If nobody listens, that needs no later tick for the `readable` event. */
export function endContent(req: IncomingMessage): void {
  if (isUnobserved(req) && req.readableFlowing === null) (req as PrivateRequest)._readableState.sync = false;
  req.push(null);
}

/** Whether `req` has nothing to read, and nobody who could notice its last events. */
export function isUnobserved(req: IncomingMessage): boolean {
  const isPlain = req._destroy === IncomingMessage.prototype._destroy && !(req as PrivateRequest)._consuming;
  return isPlain && req.complete && req.readableLength === 0 && !hasListeners(req);
}

/** Gives an unobserved request the state that discarding it would reach four ticks later. */
export function closeUnobserved(req: IncomingMessage): void {
  const request = req as PrivateRequest;
  const state = request._readableState;
  request._dumped = state.endEmitted = state.destroyed = state.closed = state.closeEmitted = true;
}

export function isDiscarding(req: IncomingMessage): boolean {
  return (req as PrivateRequest)._dumped;
}

/** Returns a function that gives a response the settings of `server`, for Connection, Keep-Alive and uniqueHeaders. */
export function settingsApplier(server: Server): (res: ServerResponse) => void {
  const uniqueHeaders = symbolOf(server, 'kUniqueHeaders');
  const unique = (server as unknown as Record<symbol, unknown>)[uniqueHeaders];
  return (res) => {
    const response = res as PrivateResponse;
    response._keepAliveTimeout = server.keepAliveTimeout;
    response._maxRequestsPerSocket = server.maxRequestsPerSocket;
    if (unique) response[uniqueHeaders] = unique;
  };
}

/** Makes the response say `Connection: close`, for `maxRequestsPerSocket`. */
export function markRequestLimitReached(res: ServerResponse): void {
  (res as PrivateResponse).maxRequestsOnConnectionReached = true;
}

/** Makes a response that is sent without 100 Continue close its connection. */
export function markExpectsContinue(res: ServerResponse): void {
  (res as PrivateResponse)._expect_continue = true;
}

/** Whether the head or the framing of the response requires its connection to close. */
export function closesConnection(res: ServerResponse): boolean {
  return (res as PrivateResponse)._last;
}

type CarryingSocket = Duplex & { _httpMessage?: ServerResponse | null };

const NODE_METHODS = { assign: ServerResponse.prototype.assignSocket, detach: ServerResponse.prototype.detachSocket };

/**
 * From now on the response writes its bytes, as HTTP/1.1, to `socket.write`. Call `onSocketClose` when that closes.
 * Returns whether Node has added a listener to the socket.
 */
export function attachSocket(res: ServerResponse, socket: CarryingSocket): boolean {
  // The method would add one for each response. It is still needed by a subclass or a patch, and to refuse a socket
  // that has a response already.
  if (res.assignSocket !== NODE_METHODS.assign || res.constructor !== ServerResponse || socket._httpMessage) {
    res.assignSocket(socket as Socket);
    return true;
  }
  socket._httpMessage = res;
  (res as { socket: Duplex | null }).socket = socket;
  return false;
}

export function detachSocket(res: ServerResponse, socket: CarryingSocket, hasListener: boolean): void {
  if (hasListener || res.detachSocket !== NODE_METHODS.detach || socket._httpMessage !== res) {
    res.detachSocket(socket as Socket);
  } else {
    socket._httpMessage = (res as { socket: Duplex | null }).socket = null;
  }
}

export function onSocketClose(res: ServerResponse, socket: CarryingSocket): void {
  if (socket._httpMessage === res) emitClose(res);
}

export function emitDrain(res: ServerResponse): void {
  if (!res.writableNeedDrain) return;
  (res as PrivateResponse)[NEED_DRAIN] = false;
  res.emit('drain');
}

export function emitClose(res: ServerResponse): void {
  const response = res as PrivateResponse;
  if (response._closed) return;
  response.destroyed = response._closed = true;
  response.emit('close');
}
