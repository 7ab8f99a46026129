import { isIP } from 'node:net';
import tls, { type ConnectionOptions } from 'node:tls';
import { toError } from '../../base/errors.js';
import type { StartHandshake } from '../../quic/handshake.js';
import type { Pointer } from './availability.js';
import { nativeCallbacks } from './callbacks.js';
import { type ContextOptions, TlsContext } from './context.js';
import { defaultAuthorityPems } from './credentials.js';
import { OpenSsl } from './openssl.js';
import { alpnEntryOf, type HandshakeRole, TlsHandshake } from './tls-handshake.js';
import { isNameMismatch, SSL_VERIFY_PEER, toPeerCertificate } from './verification.js';

const SSL_CTRL_SET_TLSEXT_HOSTNAME = 55;

export interface ClientHandshakeOptions {
  readonly alpnProtocol: string;
  /** The name or IP address that the certificate must be for. */
  readonly host: string;
  /** For SNI, unless it is empty or an IP address. */
  readonly servername: string;
  /** As in `tls.connect`. Its keys and certificates are loaded once for each such object. */
  readonly tls: ContextOptions & Pick<ConnectionOptions, 'rejectUnauthorized' | 'checkServerIdentity'>;
  /** From `onSession`, of a connection with the same options. */
  readonly session?: Buffer | undefined;
  onSession?(session: Buffer): void;
}

const contexts = new WeakMap<ContextOptions, { context: TlsContext; authorities: unknown }>();

/** Throws if the options cannot be used. */
export function clientHandshake(options: ClientHandshakeOptions): StartHandshake {
  const openSsl = OpenSsl.load();
  const { c } = openSsl;
  const { alpnProtocol, host, servername, session } = options;
  const { checkServerIdentity } = options.tls;
  // As in Node, only `false` turns the checks off.
  const rejectUnauthorized =
    (options.tls.rejectUnauthorized ?? process.env.NODE_TLS_REJECT_UNAUTHORIZED !== '0') !== false;
  const role: HandshakeRole = {
    context: contextOf(options.tls),
    alpnProtocol,
    rejectUnauthorized,
    tls: options.tls,
    prepare(ssl) {
      const protocols = alpnEntryOf(alpnProtocol);
      c.SSL_set_connect_state(ssl);
      c.SSL_set_verify(ssl, SSL_VERIFY_PEER, nativeCallbacks().keepVerifying);
      // Unlike the others, this one returns 0 when it succeeds.
      if (c.SSL_set_alpn_protos(ssl, protocols, protocols.length) !== 0) throw openSsl.takeError();
      // RFC 6066 section 3: an address is not a server name.
      if (servername && !isIP(servername)) openSsl.check(c.SSL_ctrl(ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, 0, servername));
      // It takes IP addresses too, but no final dot. As in Node, a user's check stands in place of this one.
      if (!checkServerIdentity) openSsl.check(c.SSL_set1_host(ssl, host.replace(/\.$/, '')));
      if (session) resume(openSsl, ssl, session);
    },
    checkIdentity(storeContext, result) {
      if (result !== 0 && !isNameMismatch(result)) return undefined;
      try {
        // Node's own check runs too, so that no certificate passes here that fails over TCP.
        const check = checkServerIdentity ?? tls.checkServerIdentity;
        const failure = check(host, toPeerCertificate(openSsl, storeContext));
        return failure ? toError(failure) : undefined;
      } catch (thrown) {
        return toError(thrown);
      }
    },
    onSession(ticket, isAuthorized) {
      // A resumed session is not verified again, so only one that passed is kept.
      if (isAuthorized || !rejectUnauthorized) options.onSession?.(ticket);
    },
  };
  return (transportParameters, listener) => new TlsHandshake(role, transportParameters, listener);
}

function contextOf(options: ContextOptions): TlsContext {
  const authorities = options.ca ?? defaultAuthorityPems();
  const known = contexts.get(options);
  if (known?.authorities === authorities) return known.context;
  const context = new TlsContext('client', options);
  contexts.set(options, { context, authorities });
  return context;
}

function resume(openSsl: OpenSsl, ssl: Pointer, der: Buffer): void {
  const { c } = openSsl;
  const session = openSsl.check(c.d2i_SSL_SESSION(null, openSsl.cursorAt(der), der.length));
  const result = c.SSL_set_session(ssl, session);
  c.SSL_SESSION_free(session);
  openSsl.check(result);
}
