import type { Socket } from 'node:net';
import { EMPTY_BYTES } from '../../../base/bytes.js';
import { toError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import { connectionClosed } from '../../../io/end-point.js';

/** Something that a new socket begins with. */
export interface Preamble<Result> {
  /** Returns `undefined` until `bytes` are enough. It must answer or throw within a bounded number of bytes. */
  parse(bytes: Buffer): Result | undefined;
  /** How many bytes are taken off the socket. The rest is put back. */
  consumed(result: Result): number;
  readonly timeout: number;
  timeoutError(): Error;
}

/** Reads `preamble` from a new socket, and calls back once, with the socket paused. */
export function peek<Result extends object>(
  socket: Socket,
  preamble: Preamble<Result>,
  done: (outcome: Result | Error) => void,
): void {
  let buffer = EMPTY_BYTES;
  let length = 0;
  const timeout = new Timeout({ onTimeout: () => finish(preamble.timeoutError()) });

  function finish(outcome: Result | Error): void {
    timeout.cancel();
    socket.off('data', onData).off('end', onGone).off('close', onGone).pause();
    if (!(outcome instanceof Error)) socket.unshift(buffer.subarray(preamble.consumed(outcome), length));
    done(outcome);
  }

  function onData(bytes: Buffer): void {
    // Doubling keeps the copying linear when the bytes come one at a time.
    if (length === 0) buffer = bytes;
    else if (length + bytes.length > buffer.length)
      buffer = Buffer.concat([buffer.subarray(0, length), bytes], 2 * (length + bytes.length));
    else bytes.copy(buffer, length);
    length += bytes.length;
    const outcome = parse();
    if (outcome) finish(outcome);
  }

  function parse(): Result | Error | undefined {
    try {
      return preamble.parse(buffer.subarray(0, length));
    } catch (thrown) {
      return toError(thrown);
    }
  }

  function onGone(): void {
    finish(connectionClosed());
  }

  timeout.schedule(preamble.timeout);
  socket.on('data', onData).on('end', onGone).on('close', onGone).resume();
}
