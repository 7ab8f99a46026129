// Tokens by which a client proves that it receives at its address (RFC 9000 section 8.1).
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import type { UdpAddress } from './api.js';
import { TAG_LENGTH } from './keys.js';
import { MAX_TOKEN_LENGTH } from './limits.js';

const CIPHER = 'aes-256-gcm';
const NONCE_LENGTH = 12;
const RETRY_LIFETIME = 10_000;
const NEW_TOKEN_LIFETIME = 3_600_000;

/** A Retry token is also bound to the port, and to the connection id that the Retry gave. */
type Content = [expiry: number, address: string, retry?: [port: number, retryId: string, originalId: string]];

export type TokenVerdict =
  /** Another server's, or an old one from NEW_TOKEN. It counts as no token. */
  | { readonly kind: 'unknown' }
  /** From our Retry, but expired or another client's. The client would not accept a second Retry. */
  | { readonly kind: 'invalid' }
  | { readonly kind: 'valid'; readonly originalId?: Buffer };

export class AddressTokens {
  readonly #key = randomBytes(32);

  forRetry({ address, port }: UdpAddress, originalId: Buffer, retryId: Buffer, now: number): Buffer {
    return this.#seal([
      Math.ceil(now + RETRY_LIFETIME),
      address,
      [port, retryId.toString('hex'), originalId.toString('hex')],
    ]);
  }

  forLater({ address }: UdpAddress, now: number): Buffer {
    return this.#seal([Math.ceil(now + NEW_TOKEN_LIFETIME), address]);
  }

  check(token: Buffer, from: UdpAddress, destinationId: Buffer, now: number): TokenVerdict {
    const content = this.#open(token);
    if (!content) return { kind: 'unknown' };
    const [expiry, address, retry] = content;
    const holds = now <= expiry && address === from.address;
    if (!retry) return { kind: holds ? 'valid' : 'unknown' };
    const [port, retryId, originalId] = retry;
    if (!holds || port !== from.port || retryId !== destinationId.toString('hex')) return { kind: 'invalid' };
    return { kind: 'valid', originalId: Buffer.from(originalId, 'hex') };
  }

  #seal(content: Content): Buffer {
    const nonce = randomBytes(NONCE_LENGTH);
    const cipher = createCipheriv(CIPHER, this.#key, nonce);
    return Buffer.concat([nonce, cipher.update(JSON.stringify(content)), cipher.final(), cipher.getAuthTag()]);
  }

  #open(token: Buffer): Content | undefined {
    if (token.length <= NONCE_LENGTH + TAG_LENGTH || token.length > MAX_TOKEN_LENGTH) return undefined;
    const decipher = createDecipheriv(CIPHER, this.#key, token.subarray(0, NONCE_LENGTH));
    const text = decipher.setAuthTag(token.subarray(-TAG_LENGTH)).update(token.subarray(NONCE_LENGTH, -TAG_LENGTH));
    try {
      decipher.final();
    } catch {
      return undefined;
    }
    return JSON.parse(text.toString());
  }
}
