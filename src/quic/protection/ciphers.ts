import { type CipherGCMTypes, createCipheriv, createDecipheriv } from 'node:crypto';
import { noop } from '../../base/callback.js';
import { type HeaderKey, SAMPLE_LENGTH, TAG_LENGTH } from '../keys.js';
import type { CipherSuite } from './cipher-suites.js';

/** An AEAD with its key. It works in place, with the offsets of a `PacketKey`. */
export interface Aead {
  seal(nonce: Buffer, buffer: Buffer, start: number, payloadStart: number, payloadEnd: number): void;
  open(nonce: Buffer, buffer: Buffer, start: number, payloadStart: number, payloadEnd: number): boolean;
  close(): void;
}

/** Where the cryptography comes from. */
export interface Ciphers {
  aead(name: CipherSuite['aead'], key: Buffer): Aead;
  headerKey(name: CipherSuite['headerCipher'], key: Buffer): HeaderKey;
}

export const MASK_LENGTH = 5;

const ZEROS = Buffer.alloc(MASK_LENGTH);
const AEAD_OPTIONS = { authTagLength: TAG_LENGTH };

/** Those of `node:crypto`. */
export const NODE_CIPHERS: Ciphers = {
  aead: (name, key) => ({
    seal(nonce, buffer, start, payloadStart, payloadEnd) {
      const cipher = createCipheriv(name as CipherGCMTypes, key, nonce, AEAD_OPTIONS);
      cipher.setAAD(buffer.subarray(start, payloadStart));
      buffer.set(cipher.update(buffer.subarray(payloadStart, payloadEnd)), payloadStart);
      cipher.final();
      buffer.set(cipher.getAuthTag(), payloadEnd);
    },
    open(nonce, buffer, start, payloadStart, payloadEnd) {
      const decipher = createDecipheriv(name as CipherGCMTypes, key, nonce, AEAD_OPTIONS);
      decipher.setAuthTag(buffer.subarray(payloadEnd, payloadEnd + TAG_LENGTH));
      decipher.setAAD(buffer.subarray(start, payloadStart));
      buffer.set(decipher.update(buffer.subarray(payloadStart, payloadEnd)), payloadStart);
      try {
        decipher.final();
        return true;
      } catch {
        return false;
      }
    },
    close: noop,
  }),

  headerKey(name, key) {
    const sampleOf = (buffer: Buffer, start: number): Buffer => buffer.subarray(start, start + SAMPLE_LENGTH);
    // RFC 9001 section 5.4.4: the sample is the counter and the nonce, which OpenSSL takes together.
    if (name === 'chacha20') {
      return { mask: (buffer, start) => createCipheriv(name, key, sampleOf(buffer, start)).update(ZEROS), close: noop };
    }
    const cipher = createCipheriv(name, key, null);
    return { mask: (buffer, start) => cipher.update(sampleOf(buffer, start)), close: noop };
  },
};
