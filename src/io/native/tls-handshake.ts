import { PierheadError, toError } from '../../base/errors.js';
import { notify } from '../../base/notify.js';
import { type Handshake, type HandshakeListener, Level } from '../../quic/handshake.js';
import { CIPHER_SUITES, type CipherSuiteName } from '../../quic/protection/cipher-suites.js';
import type { Pointer } from './availability.js';
import { type CallbackTarget, nativeCallbacks, withTarget } from './callbacks.js';
import type { ContextOptions, TlsContext } from './context.js';
import { OpenSsl } from './openssl.js';
import { packetProtection } from './protection.js';
import { toCertificate, verificationError, X509_V_ERR_CERT_REJECTED, X509_V_ERR_UNSPECIFIED } from './verification.js';

const SSL_ERROR_WANT_READ = 2;
const OSSL_RECORD_PROTECTION_LEVEL_HANDSHAKE = 2;
const TLSEXT_NAMETYPE_HOST_NAME = 0;

/** RFC 8446 section 6. */
const Alert = { UNEXPECTED_MESSAGE: 10, INTERNAL_ERROR: 80, MISSING_EXTENSION: 109, NO_APPLICATION_PROTOCOL: 120 };

/** Where the two roles differ. */
export interface HandshakeRole {
  readonly context: TlsContext;
  readonly alpnProtocol: string;
  readonly rejectUnauthorized: boolean;
  readonly tls: Pick<ContextOptions, 'keyLog'>;
  /** Sets the `SSL` up before its first message. */
  prepare(ssl: Pointer): void;
  /** A server's: picks the certificate, or throws. */
  onServerName?(ssl: Pointer, name: string | undefined): void;
  /** A client's: why the server is not the one wanted. `result` is OpenSSL's verdict on the chain. */
  checkIdentity?(storeContext: Pointer, result: number): Error | undefined;
  /** A client's: takes a ticket. Without this, nothing may follow the handshake. */
  onSession?(session: Buffer, isAuthorized: boolean): void;
}

/** One TLS 1.3 handshake on an `SSL`, through OpenSSL's interface for QUIC stacks. */
export class TlsHandshake implements Handshake, CallbackTarget {
  readonly alpnEntry: Buffer;
  readonly #openSsl = OpenSsl.load();
  readonly #role: HandshakeRole;
  readonly #listener: HandshakeListener;
  /** OpenSSL keeps pointers into these two. */
  readonly #transportParameters: Buffer;
  #input: Buffer | undefined;
  #isInputTaken = true;
  /** `0n` once it is freed. */
  #ssl: Pointer;
  #state: 'handshaking' | 'complete' | 'ended' = 'handshaking';
  /** Whether OpenSSL is on the stack. A user's function may close the connection from there. */
  #isRunning = false;
  #sendLevel = Level.INITIAL;
  #hasPeerParameters = false;
  #alert: number | undefined;
  #failure: Error | undefined;
  #authorizationError: Error | undefined;

  constructor(role: HandshakeRole, transportParameters: Uint8Array, listener: HandshakeListener) {
    const openSsl = this.#openSsl;
    const { c } = openSsl;
    this.#role = role;
    this.#listener = listener;
    this.alpnEntry = alpnEntryOf(role.alpnProtocol);
    this.#transportParameters = Buffer.from(transportParameters);
    const ssl = openSsl.check(c.SSL_new(role.context.pointer));
    this.#ssl = ssl;
    this.#run(() => {
      const parameters = this.#transportParameters;
      role.prepare(ssl);
      openSsl.check(c.SSL_set_quic_tls_cbs(ssl, nativeCallbacks().quic, null));
      openSsl.check(c.SSL_set_quic_tls_transport_params(ssl, openSsl.ffi.getRawPointer(parameters), parameters.length));
      this.#advance();
    });
  }

  receive(_level: Level, bytes: Uint8Array): void {
    if (this.#state === 'ended' || bytes.length === 0) return;
    this.#run(() => {
      if (this.#ssl === 0n) throw this.#refuse(Alert.UNEXPECTED_MESSAGE, 'A TLS message followed the handshake');
      this.#input = Buffer.from(bytes);
      this.#isInputTaken = false;
      this.#advance();
    });
  }

  close(): void {
    this.#state = 'ended';
    if (!this.#isRunning) this.#free();
  }

  onSend(bytes: Buffer): void {
    if (this.#state !== 'ended') this.#listener.send(this.#sendLevel, bytes);
  }

  takeInput(): Buffer | undefined {
    if (this.#isInputTaken) return undefined;
    this.#isInputTaken = true;
    return this.#input;
  }

  onSecret(protectionLevel: number, isWrite: boolean, secret: Buffer): void {
    if (this.#state === 'ended' || protectionLevel < OSSL_RECORD_PROTECTION_LEVEL_HANDSHAKE) return;
    const level = protectionLevel === OSSL_RECORD_PROTECTION_LEVEL_HANDSHAKE ? Level.HANDSHAKE : Level.APPLICATION;
    if (isWrite) this.#sendLevel = level;
    const keys = packetProtection().keys(CIPHER_SUITES[this.#cipher()], secret);
    this.#listener.onKeys(level, isWrite ? 'send' : 'receive', keys);
  }

  onTransportParameters(bytes: Buffer): void {
    this.#hasPeerParameters = true;
    if (this.#state !== 'ended') this.#listener.onTransportParameters(bytes);
  }

  onAlert(alert: number): void {
    this.#alert ??= alert;
  }

  onKeyLog(line: string): void {
    notify(this.#role.tls, 'keyLog', Buffer.from(`${line}\n`));
  }

  onSession(session: Pointer): void {
    const openSsl = this.#openSsl;
    this.#role.onSession?.(openSsl.encode(openSsl.c.i2d_SSL_SESSION, session), this.#authorizationError === undefined);
  }

  onServerName(): boolean {
    this.#role.onServerName?.(this.#ssl, this.#serverName());
    return true;
  }

  verifyChain(storeContext: Pointer): boolean {
    const { c } = this.#openSsl;
    const hasRun = c.X509_verify_cert(storeContext) > 0;
    const result = c.X509_STORE_CTX_get_error(storeContext) || (hasRun ? 0 : X509_V_ERR_UNSPECIFIED);
    c.ERR_clear_error();
    const error =
      this.#role.checkIdentity?.(storeContext, result) ??
      (result ? verificationError(this.#openSsl, result) : undefined);
    if (error === undefined) return true;
    // A ticket carries this verdict to the sessions that resume it.
    c.X509_STORE_CTX_set_error(storeContext, result || X509_V_ERR_CERT_REJECTED);
    this.#authorizationError = error;
    if (this.#role.rejectUnauthorized) this.#failure ??= error;
    return !this.#role.rejectUnauthorized;
  }

  onThrow(thrown: unknown): void {
    // `toError` could itself throw for some values, so it waits until OpenSSL has returned.
    this.#failure ??= (thrown ?? new Error('A callback of TLS failed')) as Error;
  }

  #run(step: () => void): void {
    this.#isRunning = true;
    try {
      withTarget(this, step);
    } catch (thrown) {
      const isWanted = this.#state !== 'ended';
      this.#state = 'ended';
      if (isWanted) this.#listener.onFailure(this.#alert ?? Alert.INTERNAL_ERROR, toError(thrown));
    } finally {
      this.#isRunning = false;
      // A server expects nothing more, and the `SSL` is most of a connection's memory.
      if (this.#state === 'ended' || (this.#state === 'complete' && !this.#role.onSession)) this.#free();
    }
  }

  #advance(): void {
    const { c } = this.#openSsl;
    c.ERR_clear_error();
    if (this.#state === 'handshaking') {
      const isDone = this.#hasFinished(c.SSL_do_handshake(this.#ssl));
      if (this.#sendLevel === Level.APPLICATION) this.#checkExtensions();
      if (!isDone || this.#state !== 'handshaking') return;
      this.#complete();
    }
    // No data comes this way, but reading takes the messages that follow the handshake.
    if (this.#state === 'complete') this.#hasFinished(c.SSL_read(this.#ssl, null, 0));
  }

  /** False if the call that gave `result` waits for more input. Throws if it failed. */
  #hasFinished(result: number): boolean {
    const openSsl = this.#openSsl;
    const hasFailed = result <= 0 && openSsl.c.SSL_get_error(this.#ssl, result) !== SSL_ERROR_WANT_READ;
    if (!hasFailed && !this.#failure) return result > 0;
    const error = openSsl.takeError();
    throw this.#failure ?? error;
  }

  /** RFC 9001 sections 8.1 and 8.2. OpenSSL leaves both checks to the QUIC stack. */
  #checkExtensions(): void {
    if (!this.#hasPeerParameters) throw this.#refuse(Alert.MISSING_EXTENSION, 'The peer sent no transport parameters');
    // Only one protocol is offered or taken, so any that was agreed is that one.
    const length = new Uint32Array(1);
    this.#openSsl.c.SSL_get0_alpn_selected(this.#ssl, new BigUint64Array(1), length);
    if (length[0] === 0)
      throw this.#refuse(Alert.NO_APPLICATION_PROTOCOL, `The peer does not speak ${this.#role.alpnProtocol}`);
  }

  #complete(): void {
    const openSsl = this.#openSsl;
    const { c } = openSsl;
    const peer = c.SSL_get0_peer_certificate(this.#ssl);
    const result = Number(c.SSL_get_verify_result(this.#ssl));
    if (peer !== 0n && result !== 0) this.#authorizationError ??= verificationError(openSsl, result);
    // A session may be resumed from a server that has the same ticket keys and asks for less.
    if (this.#role.rejectUnauthorized && (peer === 0n || this.#authorizationError)) {
      throw this.#authorizationError ?? new PierheadError('ERR_TLS_HANDSHAKE', 'The peer sent no certificate');
    }
    this.#state = 'complete';
    this.#listener.onComplete({
      alpnProtocol: this.#role.alpnProtocol,
      servername: this.#serverName(),
      cipher: this.#cipher(),
      isSessionReused: c.SSL_session_reused(this.#ssl) === 1,
      peerCertificate: peer === 0n ? undefined : toCertificate(openSsl, peer),
      authorizationError: this.#authorizationError,
    });
  }

  #refuse(alert: number, message: string): Error {
    this.#alert = alert;
    return new PierheadError('ERR_TLS_HANDSHAKE', message);
  }

  #cipher(): CipherSuiteName {
    const { c, ffi } = this.#openSsl;
    return ffi.toString(c.SSL_CIPHER_standard_name(c.SSL_get_current_cipher(this.#ssl))) as CipherSuiteName;
  }

  #serverName(): string | undefined {
    const { c, ffi } = this.#openSsl;
    return ffi.toString(c.SSL_get_servername(this.#ssl, TLSEXT_NAMETYPE_HOST_NAME)) ?? undefined;
  }

  #free(): void {
    const ssl = this.#ssl;
    this.#ssl = 0n;
    withTarget(this, () => this.#openSsl.c.SSL_free(ssl));
    this.#input = undefined;
  }
}

export function alpnEntryOf(protocol: string): Buffer {
  return Buffer.from(String.fromCharCode(protocol.length) + protocol, 'latin1');
}
