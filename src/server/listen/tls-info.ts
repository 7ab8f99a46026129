import type { X509Certificate } from 'node:crypto';

/** What the TLS handshake of a connection settled. */
export interface TlsInfo {
  /** Such as `TLSv1.3`. */
  readonly version: string | undefined;
  /** The IETF's name of the suite, such as `TLS_AES_256_GCM_SHA384`. */
  readonly cipher: string | undefined;
  /** The host that the client asked for (SNI). */
  readonly serverName: string | undefined;
  /** Such as `h2`, if the client offered any. */
  readonly alpnProtocol: string | undefined;
  /** The client's, if `tls.requestCert` asked for one. Anybody can send any name: look at `isAuthorized` first. */
  readonly peerCertificate: X509Certificate | undefined;
  /** Whether `peerCertificate` leads to one of `tls.ca`. Without that option, none does. */
  readonly isAuthorized: boolean;
  /** Why `peerCertificate` was not accepted, such as `CERT_HAS_EXPIRED`. */
  readonly authorizationError: string | undefined;
}
