import { createHmac, randomBytes, randomFillSync } from 'node:crypto';
import { RESET_TOKEN_LENGTH } from '../../generated/quic-table.js';
import { EMPTY_BYTES } from '../base/bytes.js';
import { LOCAL_ID_LENGTH, type PacketHeader } from './packet/header.js';
import { MIN_RESET_LENGTH } from './packet/stateless.js';

/** 30 bits from the end of an id, which V8 keeps as a small integer. No two live ids share them. */
export const keyAt = (bytes: Buffer, at: number): number => bytes.readInt32LE(at + 4) >> 2;

/** Finds the connection that a datagram is for. */
export class Router<Target> {
  readonly #byLocalId = new Map<number, { readonly rest: number; readonly target: Target }>();
  /** By the id that a client made up for its Initial packets. */
  readonly #byInitialId = new Map<string, Target>();
  readonly #byResetToken = new Map<string, Target>();
  readonly #resetKey: Uint8Array;
  readonly #prefix: Uint8Array;

  constructor(resetKey: Uint8Array = randomBytes(32), prefix: Uint8Array = EMPTY_BYTES) {
    this.#resetKey = resetKey;
    this.#prefix = prefix;
  }

  /** A connection id that leads nowhere yet. */
  newId(): Buffer {
    const id = Buffer.alloc(LOCAL_ID_LENGTH);
    do randomFillSync(id).set(this.#prefix);
    while (this.#byLocalId.has(keyAt(id, 0)));
    return id;
  }

  /** Makes a connection id that leads to `target`. */
  issue(target: Target): Buffer {
    const id = this.newId();
    this.#byLocalId.set(keyAt(id, 0), { rest: id.readInt32LE(0), target });
    return id;
  }

  retire(id: Buffer): void {
    this.#byLocalId.delete(keyAt(id, 0));
  }

  /** It needs no state, so it can reset a connection that has been forgotten (RFC 9000 section 10.3.2). */
  resetTokenOf(id: Buffer): Buffer {
    return createHmac('sha256', this.#resetKey).update(id).digest().subarray(0, RESET_TOKEN_LENGTH);
  }

  /** Each of these two returns what undoes it. */
  addInitialId(id: Buffer, target: Target): () => void {
    return add(this.#byInitialId, id.toString('latin1'), target);
  }

  addResetToken(token: Buffer, target: Target): () => void {
    return add(this.#byResetToken, token.toString('latin1'), target);
  }

  find(header: PacketHeader): Target | undefined {
    const { buffer, destinationStart, destinationEnd } = header;
    if (destinationEnd - destinationStart === LOCAL_ID_LENGTH) {
      const found = this.#byLocalId.get(keyAt(buffer, destinationStart));
      if (found && found.rest === buffer.readInt32LE(destinationStart)) return found.target;
    }
    if (header.form === 'short') return undefined;
    return this.#byInitialId.get(buffer.toString('latin1', destinationStart, destinationEnd));
  }

  /** The connection that this datagram resets, if it is a stateless reset. */
  findReset(buffer: Buffer, start: number, end: number): Target | undefined {
    if (end - start < MIN_RESET_LENGTH || this.#byResetToken.size === 0) return undefined;
    return this.#byResetToken.get(buffer.toString('latin1', end - RESET_TOKEN_LENGTH, end));
  }
}

function add<Target>(map: Map<string, Target>, key: string, target: Target): () => void {
  map.set(key, target);
  return () => {
    if (map.get(key) === target) map.delete(key);
  };
}
