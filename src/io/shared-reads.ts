// Node allocates a buffer for each read. Its `onread` option avoids that, but servers cannot set it, so this file sets
// the private members behind it. docs/architecture.md lists the exception, and test/io/shared-reads.test.ts guards it.
import { Buffer } from 'node:buffer';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { copyOf, READ_BUFFER, viewOfRead } from '../base/read-buffer.js';
import { isPlainSocket } from './plain-socket.js';

/** RFC 8446 section 5.1. Node reads one record at a time, so a read of this size is most likely followed by another. */
export const FULL_RECORD = 16 * 1024;
const READ_SIZE = READ_BUFFER.length;

/** TLS can deliver a read while another is being handled, so it must not decrypt straight into `READ_BUFFER`. */
const record = Buffer.allocUnsafeSlow(FULL_RECORD);

interface PrivateSocket extends Socket {
  [key: symbol]: unknown;
  _handle?: { useUserBuffer?(buffer: Uint8Array): void } | null;
}

/** Takes the bytes of a read. If it returns false, the socket stops reading until its stream asks for more. */
export type OnRead<Owner> = (this: Owner, bytes: Buffer, isBorrowed: boolean) => boolean;

let symbols: (symbol | undefined)[] | undefined;
let nextBuffer: Buffer | undefined;
let isHandlingRead = false;

function takeNextBuffer(): Buffer | undefined {
  const buffer = nextBuffer;
  nextBuffer = undefined;
  return buffer;
}

/** Returns a function that makes a socket pass its reads to `onRead`. It leaves any other stream as it is. */
export function sharedReads<Owner extends Duplex>(onRead: OnRead<Owner>): (socket: Owner) => void {
  function onPlainRead(this: Owner, length: number, buffer: Buffer): boolean {
    // In a bulk transfer each read gets a buffer of its own, which saves a copy.
    const isBulk = length >= READ_SIZE / 2;
    const isBorrowed = buffer === READ_BUFFER;
    let bytes = isBorrowed ? viewOfRead(length) : length === READ_SIZE ? buffer : buffer.subarray(0, length);
    // A short read must not keep a whole buffer alive.
    if (!isBulk && !isBorrowed) bytes = copyOf(bytes);
    isHandlingRead = true;
    try {
      return onRead.call(this, bytes, isBorrowed);
    } finally {
      isHandlingRead = false;
      if (isBulk) nextBuffer = Buffer.allocUnsafeSlow(READ_SIZE);
      else if (!isBorrowed) nextBuffer = READ_BUFFER;
    }
  }

  function onRecord(this: Owner, length: number): boolean {
    if (isHandlingRead || length === FULL_RECORD) return onRead.call(this, copyOf(record.subarray(0, length)), false);
    record.copy(READ_BUFFER, 0, 0, length);
    return onPlainRead.call(this, length, READ_BUFFER);
  }

  return (stream) => {
    if (!(stream instanceof Socket)) return;
    const socket = stream as unknown as PrivateSocket;
    symbols ??= ['kBuffer', 'kBufferCb', 'kBufferGen'].map((name) =>
      Object.getOwnPropertySymbols(socket).find(({ description }) => description === name),
    );
    const [buffer, onBuffer, generator] = symbols;
    if (!buffer || !onBuffer || !generator || socket[buffer] !== null || !socket._handle?.useUserBuffer) return;
    const isPlain = isPlainSocket(socket);
    socket[buffer] = isPlain ? READ_BUFFER : record;
    socket[onBuffer] = isPlain ? onPlainRead : onRecord;
    socket[generator] = isPlain ? takeNextBuffer : null;
    socket._handle.useUserBuffer(socket[buffer] as Buffer);
  };
}
