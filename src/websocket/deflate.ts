import { Buffer } from 'node:buffer';
import { constants, createDeflateRaw, type DeflateRaw, inflateRaw, type Zlib } from 'node:zlib';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { EMPTY_BYTES } from '../base/bytes.js';
import type { DeflateParameters } from './deflate-negotiation.js';
import { messageTooBig, WebSocketProtocolError } from './errors.js';

/** The end of the empty block that a flush writes. A sender removes it, and a receiver puts it back (RFC 7692 7.2). */
const FLUSH_MARKER = Buffer.of(0x00, 0x00, 0xff, 0xff);
/** How far back deflate can refer. */
const MAX_WINDOW_SIZE = 32 * 1024;

/** Compresses the messages of one connection, one at a time. Its zlib state is made for the first of them. */
export class Deflater {
  readonly #parameters: DeflateParameters;
  #zlib: DeflateRaw | undefined;
  #output: Buffer[] = [];
  #reject: ((error: Error) => void) | undefined;

  constructor(parameters: DeflateParameters) {
    this.#parameters = parameters;
  }

  deflate(message: string | Uint8Array): Promise<Buffer> {
    const { windowBits, keepsContext } = this.#parameters;
    // A full flush keeps later data from referring to what came before it.
    this.#zlib ??= createDeflateRaw({
      windowBits,
      flush: keepsContext ? constants.Z_SYNC_FLUSH : constants.Z_FULL_FLUSH,
    })
      .on('error', (error) => this.#reject?.(error))
      .on('data', (bytes: Buffer) => this.#output.push(bytes));
    const zlib = this.#zlib;
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      zlib.write(message, (error) => {
        // Takes what the stream still holds, which it emits as 'data' too.
        while (zlib.read() !== null);
        if (error) reject(error);
        else resolve(Buffer.concat(this.#output.splice(0)).subarray(0, -FLUSH_MARKER.length));
      });
    });
  }

  /** Frees the zlib state. No message may be under way. */
  close(): void {
    this.#zlib?.close();
  }
}

/** What zlib's convenience methods give with the option `info`. */
interface InflateResult {
  readonly buffer: Buffer;
  readonly engine: Zlib;
}

/**
 * Inflates the messages of one connection, one at a time. Each gets a new zlib stream, with the end of the earlier
 * messages as its dictionary. One long-lived stream would end at a final block, which a peer may send in any message
 * (RFC 7692 section 7.2.3.4).
 */
export class Inflater {
  readonly #keepsContext: boolean;
  readonly #maxMessageSize: number;
  #window = EMPTY_BYTES;

  constructor({ peerKeepsContext }: DeflateParameters, maxMessageSize: number) {
    this.#keepsContext = peerKeepsContext;
    this.#maxMessageSize = maxMessageSize;
  }

  /** Rejects with a `WebSocketProtocolError`. */
  inflate(payload: Buffer): Promise<Buffer> {
    const options = {
      info: true,
      finishFlush: constants.Z_SYNC_FLUSH,
      maxOutputLength: this.#maxMessageSize,
      dictionary: this.#window.length > 0 ? this.#window : undefined,
    };
    return new Promise((resolve, reject) => {
      inflateRaw(Buffer.concat([payload, FLUSH_MARKER]), options, (error, result: unknown) => {
        if (error) return reject(this.#refusalFor(error));
        const { buffer, engine } = result as InflateResult;
        // Only the first byte of an empty block may follow a final block. More would be lost silently.
        if (payload.length - engine.bytesWritten > 1) return reject(invalidData('data follows its final block'));
        if (this.#keepsContext) this.#remember(buffer);
        resolve(buffer);
      });
    });
  }

  #remember(message: Buffer): void {
    const added = message.subarray(Math.max(message.length - MAX_WINDOW_SIZE, 0));
    const kept = this.#window.subarray(Math.max(this.#window.length + added.length - MAX_WINDOW_SIZE, 0));
    this.#window = Buffer.concat([kept, added]);
  }

  #refusalFor(error: NodeJS.ErrnoException): WebSocketProtocolError {
    if (error.code === 'ERR_BUFFER_TOO_LARGE') return messageTooBig(this.#maxMessageSize);
    return invalidData('it is not valid deflate data', { cause: error });
  }
}

function invalidData(problem: string, options?: ErrorOptions): WebSocketProtocolError {
  return new WebSocketProtocolError(
    `A message cannot be inflated: ${problem}`,
    WebSocketCloseCode.INVALID_DATA,
    options,
  );
}
