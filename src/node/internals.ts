// Every use of node:http's private behaviour is in this file. docs/node.md lists them, and
// test/node/internals.test.ts fails on a version of Node that changes one.
import { IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

interface PrivateRequest extends IncomingMessage {
  _consuming: boolean;
  _dumped: boolean;
  _readableState: { resumeScheduled: boolean };
  _addHeaderLines(lines: string[], count: number): void;
  _dump(): void;
  _dumpAndCloseReadable?(): void;
}

interface PrivateResponse extends ServerResponse {
  [key: symbol]: unknown;
  _closed: boolean;
  _expect_continue: boolean;
  _headerSent: boolean;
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

/** Removes the listener with which a new server would give its sockets to Node's parser. */
export function removeNodeParser(server: Server, connectionEvent: string): void {
  server.removeAllListeners(connectionEvent);
}

/** Sets `rawHeaders`, or `rawTrailers` once the request is complete. Node derives the other views from them. */
export function addRawFields(req: IncomingMessage, namesAndValues: string[]): void {
  (req as PrivateRequest)._addHeaderLines(namesAndValues, namesAndValues.length);
}

/** For the end of the response: discards the content unless the app has begun to read it. */
export function discardUnread(req: IncomingMessage): void {
  const request = req as PrivateRequest;
  // Content that came whole with its head is read without a call of `_read`, which is what sets `_consuming`.
  if (!request._consuming && !req.readableDidRead && !request._readableState.resumeScheduled) request._dump();
}

/** Where Node has `req.signal`, it must not abort when the socket closes after the response. */
export function detachSignal(req: IncomingMessage): void {
  (req as unknown as Record<symbol, (() => void) | undefined>)[DETACH_ABORT_SIGNAL]?.();
}

/** For `optimizeEmptyRequests`, where Node has that option: ends `req` at once, without its events. */
export function skipContent(req: IncomingMessage): void {
  const request = req as PrivateRequest;
  if (!request._dumpAndCloseReadable) return;
  request._dumpAndCloseReadable();
  request._read(0);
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

/** Makes the connection close after the response, without changing its head. */
export function markLast(res: ServerResponse): void {
  (res as PrivateResponse)._last = true;
}

/** Unlike `headersSent`, this is false for a head that is only waiting for the first write. */
export function hasSentHead(res: ServerResponse): boolean {
  return (res as PrivateResponse)._headerSent;
}

/** Stops `socket` from flowing, without the pause that would outlast its next owner's `on('data')`. */
export function resetFlowing(socket: Duplex): void {
  (socket as { readableFlowing: boolean | null }).readableFlowing = null;
}

/** Whether `socket` is TLS on a socket that has been destroyed. */
export function hasLostTransport(socket: Socket): boolean {
  return (socket as { _parent?: Socket | null })._parent?.destroyed === true;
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
