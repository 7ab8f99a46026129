import { constants, X509Certificate } from 'node:crypto';
import type { TLSSocket, TlsOptions } from 'node:tls';

const PEM_CERTIFICATE = /-----BEGIN [A-Z\d ]{0,20}CERTIFICATE-----[^-]+-----END [A-Z\d ]{0,20}CERTIFICATE-----/g;
const MAX_CHAIN_LENGTH = 10;

const authoritiesBySocket = new WeakMap<TLSSocket, readonly X509Certificate[]>();

/**
 * Limits client certificates to the authorities in `tls.ca`. OpenSSL also trusts the public ones if `ca` is missing
 * here or in a context from `SNICallback`, and those that a `pfx` holds for the server's own certificate.
 */
export class ClientTrust {
  /** To be added to the server's options. */
  readonly options: TlsOptions = {};
  /** `undefined` if OpenSSL knows no others. */
  readonly #authorities: readonly X509Certificate[] | undefined;

  constructor(tls: TlsOptions & { hosts?: Readonly<Record<string, Pick<TlsOptions, 'pfx'>>> }) {
    const hasPfx = [tls, ...Object.values(tls.hosts ?? {})].some(({ pfx }) => pfx);
    if (!tls.requestCert || (tls.ca && !hasPfx && !tls.SNICallback)) return;
    const texts = [tls.ca ?? []].flat().map((each) => Buffer.from(each).toString('latin1'));
    this.#authorities = texts
      .flatMap((text) => text.match(PEM_CERTIFICATE) ?? [])
      .map((pem) => new X509Certificate(pem));
    // A resumed session has lost the intermediate certificates that the client sent.
    if (tls.ca) this.options.secureOptions = (tls.secureOptions ?? 0) | constants.SSL_OP_NO_TICKET;
  }

  applyTo(socket: TLSSocket): void {
    if (this.#authorities) authoritiesBySocket.set(socket, this.#authorities);
  }
}

/** Why `certificate`, which OpenSSL has accepted, is refused all the same. */
export function trustErrorOf(socket: TLSSocket, certificate: X509Certificate): string | undefined {
  const authorities = authoritiesBySocket.get(socket);
  if (!authorities) return undefined;
  const intermediates: X509Certificate[] = [];
  for (
    let each = certificate.issuerCertificate;
    each && intermediates.length < MAX_CHAIN_LENGTH;
    each = each.issuerCertificate
  ) {
    intermediates.push(each);
  }
  // The loop also visits the issuers that it adds.
  const chain = new Set([certificate]);
  for (const link of chain) {
    const hasSigned = (issuer: X509Certificate): boolean =>
      issuer.ca && link.checkIssued(issuer) && link.verify(issuer.publicKey);
    if (authorities.some((each) => each.raw.equals(link.raw) || hasSigned(each))) return undefined;
    for (const issuer of intermediates) if (!chain.has(issuer) && hasSigned(issuer)) chain.add(issuer);
  }
  return 'ISSUER_NOT_IN_TLS_CA';
}
