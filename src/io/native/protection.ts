// The ciphers of packets, by OpenSSL's EVP interface. It keeps a key set up, and works in place. `node:crypto` makes a
// cipher and three buffers for each packet, which takes several times as long.
import { InvalidStateError } from '../../base/errors.js';
import { type HeaderKey, SAMPLE_LENGTH, TAG_LENGTH } from '../../quic/keys.js';
import { type Aead, MASK_LENGTH } from '../../quic/protection/ciphers.js';
import { PacketProtection } from '../../quic/protection/packet-protection.js';
import type { Pointer } from './availability.js';
import { OpenSsl } from './openssl.js';

const EVP_CTRL_AEAD_GET_TAG = 0x10;
const EVP_CTRL_AEAD_SET_TAG = 0x11;
const [DECRYPT, ENCRYPT] = [0, 1];

let shared: PacketProtection | undefined;

/** The protection for connections whose handshake is OpenSSL's. */
export function packetProtection(): PacketProtection {
  if (shared) return shared;
  const evp = new Evp();
  shared = new PacketProtection({
    aead: (name, key) => new EvpAead(evp, name, key),
    headerKey: (name, key) => new EvpHeaderKey(evp, name, key),
  });
  return shared;
}

/** Asking for the address of a buffer costs as much as a call, and most packets are in the same buffer as the last. */
class AddressCache {
  #buffer: Uint8Array | undefined;
  #address: Pointer = 0n;

  of(buffer: Uint8Array): Pointer {
    if (buffer !== this.#buffer) {
      this.#address = OpenSsl.load().ffi.getRawPointer(buffer);
      this.#buffer = buffer;
    }
    return this.#address;
  }
}

/** What all keys share. */
class Evp {
  readonly openSsl = OpenSsl.load();
  readonly packets = new AddressCache();
  readonly nonces = new AddressCache();
  readonly mask = new Uint8Array(new ArrayBuffer(SAMPLE_LENGTH));
  readonly maskAddress = this.openSsl.ffi.getRawPointer(this.mask);
  /** Where OpenSSL says how much it wrote, which is known. */
  readonly written = new Int32Array(new ArrayBuffer(4));
  readonly writtenAddress = this.openSsl.ffi.getRawPointer(this.written);
  readonly #ciphers = new Map<string, Pointer>();

  cipher(name: string): Pointer {
    const cipher = this.#ciphers.get(name) ?? this.openSsl.check(this.openSsl.c.EVP_CIPHER_fetch(null, name, null));
    this.#ciphers.set(name, cipher);
    return cipher;
  }
}

/** An `EVP_CIPHER_CTX`. */
abstract class EvpKey {
  protected readonly evp: Evp;
  #context: Pointer;

  constructor(evp: Evp, name: string, key: Buffer) {
    const { openSsl } = evp;
    const cipher = evp.cipher(name);
    this.evp = evp;
    this.#context = openSsl.check(openSsl.c.EVP_CIPHER_CTX_new());
    if (openSsl.c.EVP_CipherInit_ex(this.#context, cipher, 0n, key, 0n, ENCRYPT) > 0) return;
    this.close();
    throw openSsl.takeError();
  }

  close(): void {
    this.evp.openSsl.c.EVP_CIPHER_CTX_free(this.#context);
    this.#context = 0n;
  }

  /** Checks what native code does not. A tag follows `end`, or a sample, which is as long. */
  protected contextFor(buffer: Buffer, start: number, middle: number, end: number): Pointer {
    if (this.#context === 0n) throw new InvalidStateError('The key is closed');
    if (start >= 0 && start <= middle && middle <= end && end + TAG_LENGTH <= buffer.length) return this.#context;
    throw new RangeError('The packet is outside its buffer');
  }
}

class EvpAead extends EvpKey implements Aead {
  seal(nonce: Buffer, buffer: Buffer, start: number, payloadStart: number, payloadEnd: number): void {
    const { openSsl, packets, writtenAddress } = this.evp;
    const context = this.#crypt(ENCRYPT, nonce, buffer, start, payloadStart, payloadEnd);
    const tag = packets.of(buffer) + BigInt(payloadEnd);
    openSsl.check(openSsl.c.EVP_CipherFinal_ex(context, tag, writtenAddress));
    openSsl.check(openSsl.c.EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, TAG_LENGTH, tag));
  }

  open(nonce: Buffer, buffer: Buffer, start: number, payloadStart: number, payloadEnd: number): boolean {
    const { openSsl, packets, writtenAddress } = this.evp;
    const context = this.#crypt(DECRYPT, nonce, buffer, start, payloadStart, payloadEnd);
    const tag = packets.of(buffer) + BigInt(payloadEnd);
    openSsl.check(openSsl.c.EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, TAG_LENGTH, tag));
    if (openSsl.c.EVP_CipherFinal_ex(context, tag, writtenAddress) > 0) return true;
    openSsl.c.ERR_clear_error();
    return false;
  }

  #crypt(
    direction: number,
    nonce: Buffer,
    buffer: Buffer,
    start: number,
    payloadStart: number,
    payloadEnd: number,
  ): Pointer {
    const { openSsl, packets, nonces, writtenAddress } = this.evp;
    const { c } = openSsl;
    const context = this.contextFor(buffer, start, payloadStart, payloadEnd);
    const base = packets.of(buffer);
    const payload = base + BigInt(payloadStart);
    openSsl.check(c.EVP_CipherInit_ex(context, 0n, 0n, 0n, nonces.of(nonce), direction));
    openSsl.check(c.EVP_CipherUpdate(context, 0n, writtenAddress, base + BigInt(start), payloadStart - start));
    openSsl.check(c.EVP_CipherUpdate(context, payload, writtenAddress, payload, payloadEnd - payloadStart));
    return context;
  }
}

class EvpHeaderKey extends EvpKey implements HeaderKey {
  readonly #isStreamCipher: boolean;

  constructor(evp: Evp, name: string, key: Buffer) {
    super(evp, name, key);
    this.#isStreamCipher = name === 'chacha20';
  }

  mask(buffer: Buffer, sampleStart: number): Uint8Array {
    const { openSsl, packets, mask, maskAddress, writtenAddress } = this.evp;
    const { c } = openSsl;
    const context = this.contextFor(buffer, sampleStart, sampleStart, sampleStart);
    const sample = packets.of(buffer) + BigInt(sampleStart);
    if (this.#isStreamCipher) {
      openSsl.check(c.EVP_CipherInit_ex(context, 0n, 0n, 0n, sample, ENCRYPT));
      mask.fill(0);
      openSsl.check(c.EVP_CipherUpdate(context, maskAddress, writtenAddress, maskAddress, MASK_LENGTH));
    } else {
      openSsl.check(c.EVP_CipherUpdate(context, maskAddress, writtenAddress, sample, SAMPLE_LENGTH));
    }
    return mask;
  }
}
