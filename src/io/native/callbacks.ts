// The functions that OpenSSL calls. The process has one of each, which passes the call to the handshake that is running.
import type { Pointer } from './availability.js';
import { OpenSsl } from './openssl.js';

/** What a method throws goes to `onThrow`, and fails the handshake. */
export interface CallbackTarget {
  onSend(bytes: Buffer): void;
  /** The next input, if there is any. It must stay alive until the next call. */
  takeInput(): Buffer | undefined;
  onSecret(protectionLevel: number, isWrite: boolean, secret: Buffer): void;
  onTransportParameters(bytes: Buffer): void;
  onAlert(alert: number): void;
  onKeyLog(line: string): void;
  onSession(session: Pointer): void;
  /** Whether the handshake may go on. */
  verifyChain(storeContext: Pointer): boolean;
  /** Whether there is a certificate for the name that the client asks for. */
  onServerName(): boolean;
  /** The protocol that a server speaks, in ALPN's form: its length and its name. */
  readonly alpnEntry: Buffer;
  /** Must not throw. */
  onThrow(thrown: unknown): void;
}

export interface NativeCallbacks {
  /** The `OSSL_DISPATCH` array for `SSL_set_quic_tls_cbs`. */
  readonly quic: BigUint64Array;
  readonly keyLog: Pointer;
  readonly newSession: Pointer;
  readonly serverName: Pointer;
  readonly selectProtocol: Pointer;
  readonly verifyChain: Pointer;
  /** Lets the check of a chain go on after an error, so that the last one is reported, as in Node. */
  readonly keepVerifying: Pointer;
}

/** `OSSL_FUNC_SSL_QUIC_TLS_CRYPTO_SEND`. The other five follow it. */
const FIRST_QUIC_FUNCTION = 2001;
const SSL_TLSEXT_ERR_OK = 0;
const SSL_TLSEXT_ERR_ALERT_FATAL = 2;

let running: CallbackTarget | undefined;
let callbacks: NativeCallbacks | undefined;

/** Runs `call`, during which OpenSSL's callbacks go to `target`. */
export function withTarget<Result>(target: CallbackTarget, call: () => Result): Result {
  const outer = running;
  running = target;
  try {
    return call();
  } finally {
    running = outer;
  }
}

export function nativeCallbacks(): NativeCallbacks {
  callbacks ??= register(OpenSsl.load());
  return callbacks;
}

const target = (): CallbackTarget => running as CallbackTarget;

/** For a callback whose caller takes `result` for a failure. */
const failWith = (result: number) => (thrown: unknown) => {
  running?.onThrow(thrown);
  return result;
};

function register(openSsl: OpenSsl): NativeCallbacks {
  const { ffi } = openSsl;
  const fail = failWith(0);
  const failExtension = failWith(SSL_TLSEXT_ERR_ALERT_FATAL);
  const succeed = openSsl.callback([], () => 1, fail);
  return {
    quic: registerQuic(openSsl, succeed),
    keepVerifying: succeed,
    keyLog: openSsl.callback(
      ['pointer', 'pointer'],
      (_ssl, line) => {
        target().onKeyLog(ffi.toString(line) as string);
        return 0;
      },
      fail,
    ),
    newSession: openSsl.callback(
      ['pointer', 'pointer'],
      (_ssl, session) => {
        target().onSession(session);
        // No reference is kept.
        return 0;
      },
      fail,
    ),
    verifyChain: openSsl.callback(['pointer'], (storeContext) => Number(target().verifyChain(storeContext)), fail),
    serverName: openSsl.callback(
      [],
      () => (target().onServerName() ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL),
      failExtension,
    ),
    selectProtocol: openSsl.callback(
      ['pointer', 'pointer', 'pointer', 'pointer', 'uint'],
      (_ssl, chosen, chosenLength, list, listLength) => {
        const { alpnEntry } = target();
        const offered = ffi.toBuffer(list, listLength);
        for (let at = 0; at < listLength; at += 1 + (offered[at] as number)) {
          if (!alpnEntry.equals(offered.subarray(at, at + alpnEntry.length))) continue;
          ffi.setUint64(chosen, 0, list + BigInt(at + 1));
          ffi.setUint8(chosenLength, 0, alpnEntry.length - 1);
          return SSL_TLSEXT_ERR_OK;
        }
        return SSL_TLSEXT_ERR_ALERT_FATAL;
      },
      failExtension,
    ),
  };
}

function registerQuic(openSsl: OpenSsl, succeed: Pointer): BigUint64Array {
  const { ffi } = openSsl;
  const fail = failWith(0);
  const copy = (bytes: Pointer, length: bigint): Buffer => ffi.toBuffer(bytes, Number(length));
  const send = openSsl.callback(
    ['pointer', 'pointer', 'size', 'pointer'],
    (_ssl, bytes, length, consumed) => {
      target().onSend(copy(bytes, length));
      ffi.setUint64(consumed, 0, length);
      return 1;
    },
    fail,
  );
  const receive = openSsl.callback(
    ['pointer', 'pointer', 'pointer'],
    (_ssl, bytes, length) => {
      const input = target().takeInput();
      ffi.setUint64(bytes, 0, input ? ffi.getRawPointer(input) : 0);
      ffi.setUint64(length, 0, input?.length ?? 0);
      return 1;
    },
    fail,
  );
  const secret = openSsl.callback(
    ['pointer', 'uint', 'int', 'pointer', 'size'],
    (_ssl, level, direction, bytes, length) => {
      target().onSecret(level, direction === 1, copy(bytes, length));
      return 1;
    },
    fail,
  );
  const parameters = openSsl.callback(
    ['pointer', 'pointer', 'size'],
    (_ssl, bytes, length) => {
      target().onTransportParameters(copy(bytes, length));
      return 1;
    },
    fail,
  );
  const alert = openSsl.callback(
    ['pointer', 'byte'],
    (_ssl, code) => {
      target().onAlert(code);
      return 1;
    },
    fail,
  );
  // The third releases an input, which the garbage collector does here.
  const functions = [send, receive, succeed, secret, parameters, alert];
  return BigUint64Array.of(...functions.flatMap((each, index) => [BigInt(FIRST_QUIC_FUNCTION + index), each]), 0n, 0n);
}
