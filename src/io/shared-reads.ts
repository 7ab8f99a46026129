// The one owner of the shared read buffer. Node allocates a buffer for each read. Its `onread` option avoids that, but
// servers cannot set it, so this file sets the private members behind it. docs/architecture.md lists the exception, and
// test/io/shared-reads.test.ts guards it.
import { Buffer } from 'node:buffer';
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { copyOf, EMPTY_BYTES } from '../base/bytes.js';
import { isPlainSocket } from './plain-socket.js';

/** RFC 8446 section 5.1. Node reads one record at a time, so a read of this size is most likely followed by another. */
export const FULL_RECORD = 16 * 1024;
/** As Node's own reads. */
const READ_SIZE = 64 * 1024;
/** Overwrites each read once it has been handled: no client's bytes stay behind, and a forgotten copy shows at once. */
const POISON = 0xdb;

/** Any read is less than half of this, so `toOwned` copies it. */
const memory = new ArrayBuffer(2 * READ_SIZE + FULL_RECORD);
const readBuffer = new Uint8Array(memory, 0, READ_SIZE);
/** TLS can deliver a read while another is being handled, so it must not decrypt straight into `readBuffer`. */
const recordBuffer = Buffer.from(memory, READ_SIZE, FULL_RECORD);

interface PrivateSocket extends Socket {
  [key: symbol]: unknown;
  _handle?: { useUserBuffer?(buffer: Uint8Array): void } | null;
}

/** Borrows the bytes of a read until it returns. After `false`, the socket reads again only when its `_read` is called. */
export type OnRead<Owner> = (this: Owner, bytes: Buffer) => boolean;

let symbols: (symbol | undefined)[] | undefined;
let isLent = false;

/** Returns a function that makes a socket pass its reads to `onRead`. That returns false for any other stream. */
export function sharedReads<Owner extends Duplex>(onRead: OnRead<Owner>): (stream: Owner) => boolean {
  function onPlainRead(this: Owner, length: number): boolean {
    isLent = true;
    try {
      return onRead.call(this, Buffer.from(memory, 0, length));
    } finally {
      isLent = false;
      readBuffer.fill(POISON, 0, length);
    }
  }

  function onRecord(this: Owner, length: number): boolean {
    const record = recordBuffer.subarray(0, length);
    if (isLent) return onRead.call(this, copyOf(record));
    readBuffer.set(record);
    return onPlainRead.call(this, length);
  }

  return (stream) => {
    if (!(stream instanceof Socket) || !hasStandardMethods(stream)) return false;
    const socket = stream as unknown as PrivateSocket;
    symbols ??= ['kBuffer', 'kBufferCb'].map((name) =>
      Object.getOwnPropertySymbols(socket).find(({ description }) => description === name),
    );
    const [buffer, onBuffer] = symbols;
    if (!buffer || !onBuffer || socket[buffer] !== null || !socket._handle?.useUserBuffer) return false;
    const isPlain = isPlainSocket(socket);
    // Node only tests that this is set. The real buffer would show other clients' bytes to whoever logs the socket.
    socket[buffer] = EMPTY_BYTES;
    socket[onBuffer] = isPlain ? onPlainRead : onRecord;
    socket._handle.useUserBuffer(isPlain ? readBuffer : recordBuffer);
    // With `onread`, a socket's own versions start reading however much its stream holds, which defeats backpressure.
    socket.read = Duplex.prototype.read;
    socket.pause = Duplex.prototype.pause as () => PrivateSocket;
    socket.resume = Duplex.prototype.resume as () => PrivateSocket;
    return true;
  };
}

/** Whether nobody has replaced the methods that sharing replaces. */
function hasStandardMethods({ read, pause, resume }: Socket): boolean {
  return read === Socket.prototype.read && pause === Socket.prototype.pause && resume === Socket.prototype.resume;
}
