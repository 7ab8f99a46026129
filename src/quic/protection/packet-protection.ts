import { createHmac } from 'node:crypto';
import type { Role } from '../api.js';
import { type InitialProtection, type Keys, type PacketKey, TAG_LENGTH } from '../keys.js';
import { CIPHER_SUITES, type CipherSuite } from './cipher-suites.js';
import { type Aead, type Ciphers, NODE_CIPHERS } from './ciphers.js';

/** RFC 9001 sections 5.2 and 5.8. */
const INITIAL_SALT = Buffer.from('38762cf7f55934b34d179ae6a4c80cadccbb7f0a', 'hex');
const RETRY_KEY = Buffer.from('be0c690b9f66575a1d766b54e368c84e', 'hex');
const RETRY_NONCE = Buffer.from('461599d35d632bf2239825bb', 'hex');
const INITIAL_SUITE = CIPHER_SUITES.TLS_AES_128_GCM_SHA256;

const NONCE_LENGTH = 12;
const TWO_TO_32 = 2 ** 32;

/** Makes the keys of packets from secrets (RFC 9001 section 5). */
export class PacketProtection implements InitialProtection {
  readonly #ciphers: Ciphers;

  constructor(ciphers: Ciphers = NODE_CIPHERS) {
    this.#ciphers = ciphers;
  }

  /** @param secret A traffic secret of TLS. It is kept. */
  keys(suite: CipherSuite, secret: Buffer): Keys {
    const headerKey = expandLabel(suite, secret, 'quic hp', suite.keyLength);
    return {
      packet: new PhaseKey(this.#ciphers, suite, secret),
      header: this.#ciphers.headerKey(suite.headerCipher, headerKey),
    };
  }

  initialKeys(connectionId: Uint8Array, role: Role): { send: Keys; receive: Keys } {
    const secret = createHmac(INITIAL_SUITE.hash, INITIAL_SALT).update(connectionId).digest();
    const keysOf = (sender: Role): Keys =>
      this.keys(INITIAL_SUITE, expandLabel(INITIAL_SUITE, secret, `${sender} in`, secret.length));
    return { send: keysOf(role), receive: keysOf(role === 'client' ? 'server' : 'client') };
  }

  retryTag(originalConnectionId: Uint8Array, packet: Uint8Array): Uint8Array {
    const prefix = Uint8Array.of(originalConnectionId.length);
    const sealed = Buffer.concat([prefix, originalConnectionId, packet, Buffer.alloc(TAG_LENGTH)]);
    const tagStart = sealed.length - TAG_LENGTH;
    const aead = this.#ciphers.aead(INITIAL_SUITE.aead, RETRY_KEY);
    aead.seal(RETRY_NONCE, sealed, 0, tagStart, tagStart);
    aead.close();
    return sealed.subarray(tagStart);
  }
}

const nonce = Buffer.allocUnsafeSlow(NONCE_LENGTH);

class PhaseKey implements PacketKey {
  readonly confidentialityLimit: number;
  readonly integrityLimit: number;
  readonly #ciphers: Ciphers;
  readonly #suite: CipherSuite;
  readonly #secret: Buffer;
  readonly #iv: Buffer;
  readonly #aead: Aead;

  constructor(ciphers: Ciphers, suite: CipherSuite, secret: Buffer) {
    this.confidentialityLimit = suite.confidentialityLimit;
    this.integrityLimit = suite.integrityLimit;
    this.#ciphers = ciphers;
    this.#suite = suite;
    this.#secret = secret;
    this.#iv = expandLabel(suite, secret, 'quic iv', NONCE_LENGTH);
    this.#aead = ciphers.aead(suite.aead, expandLabel(suite, secret, 'quic key', suite.keyLength));
  }

  seal(buffer: Buffer, start: number, payloadStart: number, payloadEnd: number, packetNumber: number): void {
    this.#aead.seal(this.#nonceOf(packetNumber), buffer, start, payloadStart, payloadEnd);
  }

  open(buffer: Buffer, start: number, payloadStart: number, payloadEnd: number, packetNumber: number): boolean {
    return this.#aead.open(this.#nonceOf(packetNumber), buffer, start, payloadStart, payloadEnd);
  }

  next(): PacketKey {
    const secret = expandLabel(this.#suite, this.#secret, 'quic ku', this.#secret.length);
    return new PhaseKey(this.#ciphers, this.#suite, secret);
  }

  close(): void {
    this.#aead.close();
  }

  /** RFC 9001 section 5.3. */
  #nonceOf(packetNumber: number): Buffer {
    const iv = this.#iv;
    nonce.writeInt32BE(iv.readInt32BE(0), 0);
    nonce.writeInt32BE(iv.readInt32BE(4) ^ (packetNumber / TWO_TO_32), 4);
    nonce.writeInt32BE(iv.readInt32BE(8) ^ packetNumber, 8);
    return nonce;
  }
}

/**
 * HKDF-Expand-Label (RFC 8446 section 7.1) with no context, for at most one block of the hash. Node's `hkdf` cannot
 * expand without extracting first.
 */
function expandLabel({ hash }: CipherSuite, secret: Buffer, label: string, length: number): Buffer {
  const name = `tls13 ${label}`;
  const info = `${String.fromCharCode(0, length, name.length)}${name}\x00`;
  return createHmac(hash, secret).update(`${info}\x01`, 'latin1').digest().subarray(0, length);
}
