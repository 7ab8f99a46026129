import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { noop } from '../base/callback.js';
import { isPlainSocket } from './plain-socket.js';
import { type ReadListener, SocketReader } from './socket-reader.js';
import { SocketWriter } from './socket-writer.js';

export { connectionClosed } from './socket-writer.js';

/** TCP's initial window (RFC 6928) holds this much, so it leaves without waiting for the peer. */
const SINGLE_FLIGHT = 8 * 1024;

/** The protocol that is being spoken on an end point. */
export interface EndPointListener extends ReadListener {
  /** Called once, whoever closed it. */
  onClose(error: Error | undefined): void;
  /** The peer took part of a large write, so the connection is not idle. */
  onWriteProgress?(): void;
  /** Writes whatever the protocol has batched itself, as the process exits. */
  flush?(): void;
}

const NO_LISTENER: EndPointListener = { onData: noop, onEnd: noop, onClose: noop };

/** Lets all sockets share their event listeners, where closures would cost each idle connection memory. */
const OWNER = Symbol('endPoint');
type OwnedSocket = Duplex & { [OWNER]: EndPoint };

/** A socket as a protocol sees it: a reader, a writer, and the ways to close it or to give it away. */
export class EndPoint extends SocketWriter implements ReadListener {
  readonly input: SocketReader;
  listener: EndPointListener;

  /** `listener` may be left out if it is set before the event loop turns. */
  constructor(socket: Duplex, listener: EndPointListener = NO_LISTENER) {
    super(socket);
    this.listener = listener;
    (socket as OwnedSocket)[OWNER] = this;
    socket.on('error', onError).on('close', onClose);
    this.input = new SocketReader(socket, this);
    this.input.shareReads();
  }

  get isInputEnded(): boolean {
    return this.input.isEnded;
  }

  onData(bytes: Buffer): void {
    this.listener.onData(bytes);
  }

  onEnd(): void {
    this.listener.onEnd();
  }

  pause(): void {
    this.input.pause();
  }

  resume(): void {
    this.input.resume();
  }

  flushBeforeExit(): void {
    this.listener.flush?.();
    this.flushAll();
  }

  /**
   * Writes the batch and closes at once, if that is all the output there ever was, and the system takes it in one go.
   * Returns whether it closed.
   */
  tryFlushAndClose(): boolean {
    if (!this.isFirstBatch || this.unsentLength > SINGLE_FLIGHT || !isPlainSocket(this.socket)) return false;
    this.flush();
    if (this.unsentLength > 0) return false;
    this.socket.destroy();
    return true;
  }

  /** Closes at once. What the system does not take right now is lost. */
  close(error?: Error): void {
    this.flush();
    this.failure ??= error;
    this.socket.destroy();
  }

  /** As `close`, with a TCP reset where the socket has one, so that the peer cannot take it for a clean end. */
  reset(error: Error): void {
    this.flush();
    this.failure ??= error;
    try {
      if (this.socket instanceof Socket && !this.socket.destroyed) this.socket.resetAndDestroy();
    } catch {
      // TLS and Unix sockets refuse. Without its closing alert, the end of a TLS stream is not clean either.
    }
    this.socket.destroy();
  }

  /**
   * Gives the socket to another protocol, paused, with `unread` put back in front. The listener is still told of
   * its close, and an error on it cannot go unhandled.
   */
  detach(unread: Uint8Array | undefined): Duplex {
    this.flushAll();
    this.input.detach(unread);
    return this.socket;
  }

  protected override onWriteProgress(): void {
    this.listener.onWriteProgress?.();
  }
}

function onError(this: OwnedSocket, error: Error): void {
  this[OWNER].close(error);
}

function onClose(this: OwnedSocket): void {
  this[OWNER].listener.onClose(this[OWNER].failure);
}
