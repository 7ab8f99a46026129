import { checkValue, is } from '../base/options.js';
import { WebSocketConnection } from './connection.js';
import type { WebSocketMessage } from './inbox.js';
import { encodeMessage } from './outbox.js';

const SOCKET_RULE = is.rule('a WebSocketConnection', (value) => value instanceof WebSocketConnection);

/**
 * A set of WebSockets to broadcast to. A member leaves when it closes.
 *
 * @example
 * room.add(socket);
 * for await (const message of socket) room.broadcast(message, socket);
 */
export class WebSocketGroup implements Iterable<WebSocketConnection> {
  readonly #members = new Set<WebSocketConnection>();
  /** So that joining again and again does not pile callbacks up on `closed`. */
  readonly #watched = new WeakSet<WebSocketConnection>();

  get size(): number {
    return this.#members.size;
  }

  /** A socket that has closed is left out. */
  add(socket: WebSocketConnection): this {
    checkValue('A member of a group', socket, SOCKET_RULE);
    if (!socket.isOpen) return this;
    this.#members.add(socket);
    if (!this.#watched.has(socket)) socket.closed.then(() => this.#members.delete(socket));
    this.#watched.add(socket);
    return this;
  }

  delete(socket: WebSocketConnection): boolean {
    return this.#members.delete(socket);
  }

  has(socket: WebSocketConnection): boolean {
    return this.#members.has(socket);
  }

  [Symbol.iterator](): IterableIterator<WebSocketConnection> {
    return this.#members.values();
  }

  /**
   * Sends `message` to every member but `except`, and waits for none. It is encoded once and not compressed, and its
   * bytes may be reused at once. A member that falls more than its `maxUnsentSize` behind is dropped.
   */
  broadcast(message: WebSocketMessage, except?: WebSocketConnection): void {
    checkValue('A message', message, is.content);
    const encoded = encodeMessage(message);
    for (const member of this.#members) if (member !== except) member.sendEncoded(encoded);
  }
}
