import type { ChildProcess } from 'node:child_process';
import { noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import type { SocketHandle } from './socket-handle.js';

/** An app may use the same IPC channel, so these messages have a key of their own. */
type Message =
  | { pierhead: 'call'; method: string; argument: unknown; id?: number }
  | { pierhead: 'result'; id: number; value: unknown }
  | { pierhead: 'error'; id: number; code: PierheadError['code']; message: string };

type Method = (argument: never, handle: never) => unknown;
type Methods<Api> = { [Name in keyof Api]: Method };

/** Calls between two of the command's processes. `Remote` has the methods of the other one. */
export class Channel<Remote extends Methods<Remote>> {
  readonly #peer: ChildProcess;
  readonly #pending = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  #lastId = 0;

  /** @param local What the other process can call. Of an error, only the code and the message reach it. */
  constructor(peer: ChildProcess | NodeJS.Process, local: object) {
    this.#peer = peer as ChildProcess;
    this.#peer.on('message', (message: Message | null, handle) => {
      if (message?.pierhead === 'call') void this.#answer(local as Record<string, Method>, message, handle);
      else if (message?.pierhead === 'result') this.#take(message.id)?.resolve(message.value);
      else if (message?.pierhead === 'error')
        this.#take(message.id)?.reject(new PierheadError(message.code, message.message));
    });
    // A process that could not be forked has only `close`.
    for (const event of ['disconnect', 'close']) {
      this.#peer.once(event, () => {
        for (const id of this.#pending.keys()) this.#take(id)?.reject(disconnected());
      });
    }
  }

  call<Name extends keyof Remote & string>(
    method: Name,
    argument: Parameters<Remote[Name]>[0],
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    return this.#expect((id) => this.#send({ pierhead: 'call', method, argument, id }));
  }

  /** A call without an answer. It resolves when the message has left, or the other process has. */
  notify<Name extends keyof Remote & string>(method: Name, argument: Parameters<Remote[Name]>[0]): Promise<unknown> {
    return new Promise((resolve) => this.#send({ pierhead: 'call', method, argument }, resolve));
  }

  /** Resolves when the other process has its own copy of `handle`. Rejects if that process ended first. */
  transfer<Name extends keyof Remote & string>(
    method: Name,
    argument: Parameters<Remote[Name]>[0],
    handle: SocketHandle,
  ): Promise<void> {
    return this.#expect((id) => {
      this.#peer.send({ pierhead: 'call', method, argument }, handle as never, noop);
      // Node holds further messages back until a handle has arrived, or has failed to for lack of file descriptors.
      this.#peer.send({ pierhead: 'flush' }, (error) => error || this.#take(id)?.resolve(undefined));
    });
  }

  #expect<Result>(send: (id: number) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (!this.#peer.connected) throw disconnected();
      this.#pending.set(++this.#lastId, { resolve: resolve as (value: unknown) => void, reject });
      send(this.#lastId);
    });
  }

  #take(id: number) {
    const call = this.#pending.get(id);
    this.#pending.delete(id);
    return call;
  }

  async #answer(local: Record<string, Method>, call: Message & { pierhead: 'call' }, handle: unknown): Promise<void> {
    const { method, argument, id } = call;
    if (id === undefined) return void local[method]?.(argument as never, handle as never);
    try {
      this.#send({ pierhead: 'result', id, value: await local[method]?.(argument as never, undefined as never) });
    } catch (thrown) {
      const { code, message } = toError(thrown) as PierheadError;
      this.#send({ pierhead: 'error', id, code, message });
    }
  }

  #send(message: Message, onSent: (error: Error | null) => void = noop): void {
    if (this.#peer.connected) this.#peer.send(message, onSent);
    else onSent(null);
  }
}

const disconnected = (): Error =>
  new PierheadError('ERR_CONNECTION_CLOSED', "Another of the command's processes has ended");

export const isDisconnected = (thrown: unknown): boolean => (thrown as PierheadError).code === 'ERR_CONNECTION_CLOSED';
