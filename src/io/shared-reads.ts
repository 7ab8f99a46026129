// Node allocates a buffer for each read. Its `onread` option avoids that, but servers cannot set it, so this file sets
// the private members behind it. docs/architecture.md lists the exception, and test/io/shared-reads.test.ts guards it.
import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { isPlainSocket } from './plain-socket.js';

/** As in Node. */
const READ_SIZE = 64 * 1024;

/** Every socket reads into this, so its bytes are valid only until the callback returns. */
const shared = Buffer.allocUnsafeSlow(READ_SIZE);
const sharedMemory = shared.buffer;

interface PrivateSocket extends Socket {
  [key: symbol]: unknown;
  _handle?: { useUserBuffer?(buffer: Uint8Array): void } | null;
}

/** Takes the bytes of a read. If it returns false, the socket stops reading until its stream asks for more. */
export type OnRead<Owner> = (this: Owner, bytes: Buffer, isBorrowed: boolean) => boolean;

let symbols: (symbol | undefined)[] | undefined;
let nextBuffer: Buffer | undefined;

function takeNextBuffer(): Buffer | undefined {
  const buffer = nextBuffer;
  nextBuffer = undefined;
  return buffer;
}

/** Returns a function that makes a plain socket pass its reads to `onRead`. It leaves any other stream as it is. */
export function sharedReads<Owner extends Duplex>(onRead: OnRead<Owner>): (socket: Owner) => void {
  function callback(this: Owner, length: number, buffer: Buffer): boolean {
    // In a bulk transfer each read gets a buffer of its own, which saves a copy.
    const isBulk = length >= READ_SIZE / 2;
    const isBorrowed = buffer === shared;
    let bytes = length === READ_SIZE ? buffer : buffer.subarray(0, length);
    // A short read must not keep a whole buffer alive.
    if (!isBulk && !isBorrowed) bytes = copyOf(bytes);
    try {
      return onRead.call(this, bytes, isBorrowed);
    } finally {
      if (isBulk) nextBuffer = Buffer.allocUnsafeSlow(READ_SIZE);
      else if (!isBorrowed) nextBuffer = shared;
    }
  }

  return (stream) => {
    // TLS can deliver a read while another is being handled.
    if (!isPlainSocket(stream)) return;
    const socket = stream as unknown as PrivateSocket;
    symbols ??= ['kBuffer', 'kBufferCb', 'kBufferGen'].map((name) =>
      Object.getOwnPropertySymbols(socket).find(({ description }) => description === name),
    );
    const [buffer, onBuffer, generator] = symbols;
    if (!buffer || !onBuffer || !generator || socket[buffer] !== null || !socket._handle?.useUserBuffer) return;
    socket._handle.useUserBuffer(shared);
    socket[buffer] = shared;
    socket[onBuffer] = callback;
    socket[generator] = takeNextBuffer;
  };
}

export function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** `bytes`, or a copy if the next read would overwrite them. */
export function keepable<Bytes extends Uint8Array>(bytes: Bytes): Bytes | Buffer {
  return bytes.buffer === sharedMemory ? copyOf(bytes) : bytes;
}

/** As `keepable`, for a piece of content. A whole small body is copied to Node's pool, which is much cheaper. */
export function keepableContent(bytes: Uint8Array, contentLength: number | undefined): Uint8Array {
  return bytes.length === contentLength && bytes.buffer === sharedMemory ? Buffer.from(bytes) : keepable(bytes);
}
