import { PierheadError, quote } from '../../base/errors.js';
import type { StartHandshake } from '../../quic/handshake.js';
import { nativeCallbacks } from './callbacks.js';
import { type ContextOptions, TlsContext } from './context.js';
import { OpenSsl } from './openssl.js';
import { type HandshakeRole, TlsHandshake } from './tls-handshake.js';
import { SSL_VERIFY_PEER } from './verification.js';

const SSL_VERIFY_FAIL_IF_NO_PEER_CERT = 0x2;

type Certificate = Pick<ContextOptions, 'key' | 'cert' | 'pfx' | 'passphrase'>;

export interface ServerHandshakeOptions {
  readonly alpnProtocol: string;
  /** As in `tls.createServer`. Only the authorities in `ca` are trusted. */
  readonly tls: ContextOptions & { requestCert?: boolean | undefined; rejectUnauthorized?: boolean | undefined };
  /** More certificates, each under a key of the caller's choice. */
  readonly hosts?: ReadonlyMap<string, Certificate>;
  /** The key in `hosts` for the name that a client asks for. Without one, the certificate in `tls` serves. */
  findHost?(serverName: string): string | undefined;
}

/** Loads the certificates, and throws if they or the options cannot be used. Call it again to reload them. */
export function serverHandshakes({ alpnProtocol, tls, hosts, findHost }: ServerHandshakeOptions): StartHandshake {
  const openSsl = OpenSsl.load();
  const { c } = openSsl;
  const contexts = new Map<string | undefined, TlsContext>();
  const context = new TlsContext('server', tls);
  for (const [host, { key, cert, pfx, passphrase }] of hosts ?? []) {
    contexts.set(host, new TlsContext('server', { ...tls, key, cert, pfx, passphrase }));
  }
  const rejectUnauthorized = Boolean(tls.requestCert) && tls.rejectUnauthorized !== false;
  const verifyMode =
    (tls.requestCert ? SSL_VERIFY_PEER : 0) | (rejectUnauthorized ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0);
  const role: HandshakeRole = {
    context,
    alpnProtocol,
    rejectUnauthorized,
    tls,
    prepare(ssl) {
      c.SSL_set_accept_state(ssl);
      c.SSL_set_verify(ssl, verifyMode, nativeCallbacks().keepVerifying);
    },
    onServerName(ssl, name) {
      const chosen = name === undefined ? undefined : contexts.get(findHost?.(name));
      if (chosen) openSsl.check(c.SSL_set_SSL_CTX(ssl, chosen.pointer));
      else if (!tls.pfx && !tls.cert) {
        throw new PierheadError('ERR_TLS_HANDSHAKE', `tls.hosts has no certificate for ${quote(name ?? '')}`);
      }
    },
  };
  return (transportParameters, listener) => new TlsHandshake(role, transportParameters, listener);
}
