import { hkdfSync } from 'node:crypto';
import tls, { createSecureContext, type SecureContextOptions } from 'node:tls';
import { InvalidArgumentError, toError } from '../../base/errors.js';
import type { KeyLogOption } from '../../base/key-log.js';
import type { Role } from '../../quic/api.js';
import type { Pointer } from './availability.js';
import { nativeCallbacks } from './callbacks.js';
import { CredentialLoader } from './credentials.js';
import { OpenSsl } from './openssl.js';
import { cipherSuitesOf, findTlsObstacle } from './tls-options.js';

/** Those of `tls.createSecureContext`. */
export interface ContextOptions extends SecureContextOptions, KeyLogOption {
  allowPartialTrustChain?: boolean | undefined;
  certificateCompression?: readonly string[] | undefined;
}

const SSL_CTRL_SET_SESS_CACHE_MODE = 44;
const SSL_CTRL_SET_TLSEXT_SERVERNAME_CB = 53;
const SSL_CTRL_SET_TLSEXT_TICKET_KEYS = 59;
const SSL_CTRL_SET_GROUPS_LIST = 92;
const SSL_CTRL_SET_SIGALGS_LIST = 98;
const SSL_SESS_CACHE_CLIENT = 0x1;
const SSL_SESS_CACHE_NO_INTERNAL = 0x300;
const SSL_OP_CIPHER_SERVER_PREFERENCE = 1n << 22n;
const SSL_OP_NO_CERTIFICATE_COMPRESSION = 3n << 32n;
const TICKET_KEYS_LENGTH = 80;
/** RFC 8879 section 7.3 numbers them from 1. */
const COMPRESSION_ALGORITHMS = ['zlib', 'brotli', 'zstd'];

const collected = new FinalizationRegistry<Pointer>((pointer) => OpenSsl.load().c.SSL_CTX_free(pointer));

/** An `SSL_CTX`. Like Node's `SecureContext` it is freed when it is collected, and no handshake has it any more. */
export class TlsContext {
  readonly pointer: Pointer;
  readonly #openSsl = OpenSsl.load();

  /** Throws for options that are wrong, or that QUIC cannot honour. */
  constructor(role: Role, options: ContextOptions) {
    const obstacle = findTlsObstacle(options);
    if (obstacle) throw new InvalidArgumentError(`With "h3" in protocols, ${obstacle}. Remove one of the two.`);
    const openSsl = this.#openSsl;
    this.pointer = openSsl.check(openSsl.c.SSL_CTX_new(openSsl.c.TLS_method()));
    collected.register(this, this.pointer);
    try {
      // Node checks each value, so that only what it takes reaches native code.
      createSecureContext(options);
      this.#chooseAlgorithms(role, options);
      new CredentialLoader(openSsl, this.pointer, role).load(options);
      this.#compressCertificates(options.certificateCompression ?? []);
      this.#setCallbacks(role);
      if (role === 'server') this.#configureTickets(options);
    } catch (cause) {
      throw new InvalidArgumentError(`The option tls cannot be used: ${toError(cause).message}`, { cause });
    }
  }

  #chooseAlgorithms(role: Role, options: ContextOptions): void {
    const { ciphers, sigalgs, ecdhCurve = tls.DEFAULT_ECDH_CURVE, honorCipherOrder = true } = options;
    const openSsl = this.#openSsl;
    const { c } = openSsl;
    const preference = role === 'server' && honorCipherOrder ? SSL_OP_CIPHER_SERVER_PREFERENCE : 0n;
    c.SSL_CTX_set_options(this.pointer, BigInt(options.secureOptions ?? 0) | preference);
    // Of the list for older versions, only the security level bears on TLS 1.3.
    const level = (ciphers || tls.DEFAULT_CIPHERS).match(/@SECLEVEL=\d/g)?.at(-1);
    if (level) openSsl.check(c.SSL_CTX_set_cipher_list(this.pointer, `DEFAULT${level}`));
    openSsl.check(c.SSL_CTX_set_ciphersuites(this.pointer, cipherSuitesOf(options).join(':')));
    if (ecdhCurve !== 'auto') this.#control(SSL_CTRL_SET_GROUPS_LIST, 0, ecdhCurve);
    if (sigalgs) this.#control(SSL_CTRL_SET_SIGALGS_LIST, 0, sigalgs);
  }

  #compressCertificates(names: readonly string[]): void {
    const { c } = this.#openSsl;
    if (names.length === 0) {
      c.SSL_CTX_set_options(this.pointer, SSL_OP_NO_CERTIFICATE_COMPRESSION);
      return;
    }
    const algorithms = Int32Array.from(names, (name) => COMPRESSION_ALGORITHMS.indexOf(name) + 1);
    this.#openSsl.check(c.SSL_CTX_set1_cert_comp_preference(this.pointer, algorithms, algorithms.length));
    // This fails for a context that has no certificate.
    if (c.SSL_CTX_compress_certs(this.pointer, 0) === 0) c.ERR_clear_error();
  }

  #setCallbacks(role: Role): void {
    const { c } = this.#openSsl;
    const callbacks = nativeCallbacks();
    c.SSL_CTX_set_keylog_callback(this.pointer, callbacks.keyLog);
    // No session is kept in native memory: a client copies its ticket, and a server's is all that it needs.
    const cacheMode = SSL_SESS_CACHE_NO_INTERNAL | (role === 'client' ? SSL_SESS_CACHE_CLIENT : 0);
    c.SSL_CTX_ctrl(this.pointer, SSL_CTRL_SET_SESS_CACHE_MODE, cacheMode, null);
    if (role === 'client') {
      c.SSL_CTX_sess_set_new_cb(this.pointer, callbacks.newSession);
    } else {
      c.SSL_CTX_callback_ctrl(this.pointer, SSL_CTRL_SET_TLSEXT_SERVERNAME_CB, callbacks.serverName);
      c.SSL_CTX_set_alpn_select_cb(this.pointer, callbacks.selectProtocol, null);
    }
    c.SSL_CTX_set_cert_verify_callback(this.pointer, callbacks.verifyChain, null);
  }

  #configureTickets({ sessionIdContext, sessionTimeout, ticketKeys }: ContextOptions): void {
    const { c } = this.#openSsl;
    const scope = Buffer.from(sessionIdContext || 'quic');
    this.#openSsl.check(c.SSL_CTX_set_session_id_context(this.pointer, scope, scope.length));
    if (sessionTimeout) c.SSL_CTX_set_timeout(this.pointer, sessionTimeout);
    if (!ticketKeys) return;
    // OpenSSL's keys are longer than Node's. Servers that share the one share the other.
    const keys = Buffer.from(hkdfSync('sha256', ticketKeys, '', 'quic tickets', TICKET_KEYS_LENGTH));
    this.#control(SSL_CTRL_SET_TLSEXT_TICKET_KEYS, keys.length, keys);
  }

  #control(command: number, number: number, data: string | Buffer): void {
    this.#openSsl.check(this.#openSsl.c.SSL_CTX_ctrl(this.pointer, command, number, data));
  }
}
