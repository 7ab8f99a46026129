import { PierheadError } from '../../base/errors.js';
import type { Pointer } from './availability.js';
import { Library, type Prototypes } from './library.js';

const FUNCTIONS = {
  BIO_free: ['int', 'pointer'],
  BIO_new: ['pointer', 'pointer'],
  BIO_s_mem: ['pointer'],
  BIO_write: ['int', 'pointer', 'pointer', 'int'],
  ERR_clear_error: ['void'],
  ERR_peek_error: ['size'],
  ERR_reason_error_string: ['pointer', 'size'],
  EVP_CIPHER_CTX_ctrl: ['int', 'address', 'int', 'int', 'address'],
  EVP_CIPHER_CTX_free: ['void', 'pointer'],
  EVP_CIPHER_CTX_new: ['pointer'],
  EVP_CIPHER_fetch: ['pointer', 'pointer', 'pointer', 'pointer'],
  EVP_CipherFinal_ex: ['int', 'address', 'address', 'address'],
  EVP_CipherInit_ex: ['int', 'address', 'address', 'address', 'address', 'address', 'int'],
  EVP_CipherUpdate: ['int', 'address', 'address', 'address', 'address', 'int'],
  EVP_PKEY_free: ['void', 'pointer'],
  OPENSSL_sk_free: ['void', 'pointer'],
  OPENSSL_sk_num: ['int', 'pointer'],
  OPENSSL_sk_value: ['pointer', 'pointer', 'int'],
  PEM_read_bio_PrivateKey: ['pointer', 'pointer', 'pointer', 'pointer', 'pointer'],
  PEM_read_bio_X509_AUX: ['pointer', 'pointer', 'pointer', 'pointer', 'pointer'],
  PEM_read_bio_X509_CRL: ['pointer', 'pointer', 'pointer', 'pointer', 'pointer'],
  PKCS12_free: ['void', 'pointer'],
  PKCS12_parse: ['int', 'pointer', 'pointer', 'pointer', 'pointer', 'pointer'],
  SSL_CIPHER_standard_name: ['pointer', 'pointer'],
  SSL_CTX_add_client_CA: ['int', 'pointer', 'pointer'],
  SSL_CTX_callback_ctrl: ['long', 'pointer', 'int', 'pointer'],
  SSL_CTX_compress_certs: ['int', 'pointer', 'int'],
  SSL_CTX_ctrl: ['long', 'pointer', 'int', 'long', 'pointer'],
  SSL_CTX_free: ['void', 'pointer'],
  SSL_CTX_get_cert_store: ['pointer', 'pointer'],
  SSL_CTX_new: ['pointer', 'pointer'],
  SSL_CTX_sess_set_new_cb: ['void', 'pointer', 'pointer'],
  SSL_CTX_set1_cert_comp_preference: ['int', 'pointer', 'pointer', 'size'],
  SSL_CTX_set_alpn_select_cb: ['void', 'pointer', 'pointer', 'pointer'],
  SSL_CTX_set_cert_verify_callback: ['void', 'pointer', 'pointer', 'pointer'],
  SSL_CTX_set_cipher_list: ['int', 'pointer', 'pointer'],
  SSL_CTX_set_ciphersuites: ['int', 'pointer', 'pointer'],
  SSL_CTX_set_keylog_callback: ['void', 'pointer', 'pointer'],
  SSL_CTX_set_options: ['size', 'pointer', 'size'],
  SSL_CTX_set_session_id_context: ['int', 'pointer', 'pointer', 'uint'],
  SSL_CTX_set_timeout: ['long', 'pointer', 'long'],
  SSL_CTX_use_PrivateKey: ['int', 'pointer', 'pointer'],
  SSL_CTX_use_certificate: ['int', 'pointer', 'pointer'],
  SSL_SESSION_free: ['void', 'pointer'],
  SSL_do_handshake: ['int', 'pointer'],
  SSL_free: ['void', 'pointer'],
  SSL_get0_peer_certificate: ['pointer', 'pointer'],
  SSL_get_error: ['int', 'pointer', 'int'],
  SSL_get_current_cipher: ['pointer', 'pointer'],
  SSL_get0_alpn_selected: ['void', 'pointer', 'pointer', 'pointer'],
  SSL_get_servername: ['pointer', 'pointer', 'int'],
  SSL_get_verify_result: ['long', 'pointer'],
  SSL_ctrl: ['long', 'pointer', 'int', 'long', 'pointer'],
  SSL_new: ['pointer', 'pointer'],
  SSL_read: ['int', 'pointer', 'pointer', 'int'],
  SSL_session_reused: ['int', 'pointer'],
  SSL_set1_host: ['int', 'pointer', 'pointer'],
  SSL_set_SSL_CTX: ['pointer', 'pointer', 'pointer'],
  SSL_set_accept_state: ['void', 'pointer'],
  SSL_set_alpn_protos: ['int', 'pointer', 'pointer', 'uint'],
  SSL_set_connect_state: ['void', 'pointer'],
  SSL_set_quic_tls_cbs: ['int', 'pointer', 'pointer', 'pointer'],
  SSL_set_quic_tls_transport_params: ['int', 'pointer', 'pointer', 'size'],
  SSL_set_session: ['int', 'pointer', 'pointer'],
  SSL_set_verify: ['void', 'pointer', 'int', 'pointer'],
  TLS_method: ['pointer'],
  X509_CRL_free: ['void', 'pointer'],
  X509_STORE_CTX_get0_chain: ['pointer', 'pointer'],
  X509_STORE_CTX_get_error: ['int', 'pointer'],
  X509_STORE_CTX_set_error: ['void', 'pointer', 'int'],
  X509_STORE_add_cert: ['int', 'pointer', 'pointer'],
  X509_STORE_add_crl: ['int', 'pointer', 'pointer'],
  X509_STORE_set_flags: ['int', 'pointer', 'size'],
  X509_free: ['void', 'pointer'],
  X509_verify_cert: ['int', 'pointer'],
  X509_verify_cert_error_string: ['pointer', 'long'],
  d2i_PKCS12_bio: ['pointer', 'pointer', 'pointer'],
  d2i_SSL_SESSION: ['pointer', 'pointer', 'pointer', 'long'],
  i2d_SSL_SESSION: ['int', 'pointer', 'pointer'],
  i2d_X509: ['int', 'pointer', 'pointer'],
} as const satisfies Prototypes;

/** `ERR_PACK(ERR_LIB_SSL, 0, SSL_AD_REASON_OFFSET)`. */
const FIRST_ALERT_ERROR = (20 << 23) | 1000;

/** The OpenSSL inside Node. */
export class OpenSsl extends Library<typeof FUNCTIONS> {
  static #loaded: OpenSsl | undefined;

  static load(): OpenSsl {
    OpenSsl.#loaded ??= new OpenSsl(FUNCTIONS);
    return OpenSsl.#loaded;
  }

  /** Throws OpenSSL's last error unless `result`, of a function that returns 0 or null when it fails, is positive. */
  check<Result extends number | bigint>(result: Result): Result {
    if (result > 0) return result;
    throw this.takeError();
  }

  /** Also empties the thread's queue of errors, which Node's own TLS would take for its own. */
  takeError(): PierheadError {
    const code = this.c.ERR_peek_error();
    this.c.ERR_clear_error();
    return this.#errorFor(code);
  }

  /** The error for an alert that the peer has sent. */
  alertError(alert: number, cause: Error): PierheadError {
    return this.#errorFor(BigInt(FIRST_ALERT_ERROR + alert), { cause });
  }

  #errorFor(code: bigint, options?: ErrorOptions): PierheadError {
    const reason = this.ffi.toString(this.c.ERR_reason_error_string(code)) ?? 'unknown error';
    // The codes that Node's TLS has for the same failures.
    return new PierheadError(`ERR_SSL_${reason.toUpperCase().replaceAll(' ', '_')}`, reason, options);
  }

  /** The DER form of `object`, by one of the `i2d` functions. */
  encode(i2d: (object: Pointer, output: BigUint64Array | null) => number, object: Pointer): Buffer {
    const der = Buffer.allocUnsafeSlow(this.check(i2d(object, null)));
    this.check(i2d(object, this.cursorAt(der)));
    return der;
  }

  /** A pointer to a pointer to `bytes`, which the caller must keep alive. */
  cursorAt(bytes: Uint8Array): BigUint64Array {
    return BigUint64Array.of(this.ffi.getRawPointer(bytes));
  }

  /** The members of a `STACK_OF`, which keeps owning them. */
  membersOf(stack: Pointer): Pointer[] {
    const length = Math.max(this.c.OPENSSL_sk_num(stack), 0);
    return Array.from({ length }, (_, index) => this.c.OPENSSL_sk_value(stack, index));
  }
}
