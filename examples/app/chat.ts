import type { WebSocketConnection } from 'pierhead';

/** Passes each message to everyone who is connected. */
export class Chat {
  /** The id of the session that each socket was opened in. */
  readonly #members = new Map<WebSocketConnection, string | undefined>();

  /** Resolves when the socket has closed. */
  async join(socket: WebSocketConnection, name: string | undefined, sessionId: string | undefined): Promise<void> {
    this.#members.set(socket, sessionId);
    for await (const text of socket) {
      if (typeof text !== 'string') continue;
      // Not awaited, so that one slow reader holds nobody else up.
      for (const member of this.#members.keys()) void member.send(JSON.stringify({ name, text }));
    }
    this.#members.delete(socket);
  }

  dismiss(sessionId: string | undefined): void {
    for (const [socket, id] of this.#members) if (id === sessionId) void socket.close();
  }
}
