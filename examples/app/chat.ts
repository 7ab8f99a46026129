import { type WebSocketConnection, WebSocketGroup } from 'pierhead';

/** Passes each message to everyone who is connected. */
export class Chat {
  readonly #members = new WebSocketGroup();
  /** The id of the session that each socket was opened in. */
  readonly #sessionIds = new WeakMap<WebSocketConnection, string | undefined>();

  /** Resolves when the socket has closed. */
  async join(socket: WebSocketConnection, name: string | undefined, sessionId: string | undefined): Promise<void> {
    this.#members.add(socket);
    this.#sessionIds.set(socket, sessionId);
    for await (const text of socket) {
      if (typeof text === 'string') this.#members.broadcast(JSON.stringify({ name, text }));
    }
  }

  dismiss(sessionId: string | undefined): void {
    for (const socket of this.#members) if (this.#sessionIds.get(socket) === sessionId) void socket.close();
  }
}
