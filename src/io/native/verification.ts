import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate } from 'node:tls';
import type { Pointer } from './availability.js';
import type { OpenSsl } from './openssl.js';

export const SSL_VERIFY_PEER = 0x1;
export const X509_V_ERR_UNSPECIFIED = 1;
export const X509_V_ERR_CERT_REJECTED = 28;
const X509_V_ERR_HOSTNAME_MISMATCH = 62;
const X509_V_ERR_IP_ADDRESS_MISMATCH = 64;

/** The codes that Node gives to OpenSSL's `X509_V_ERR` numbers, from 1 on. */
const CODES = `UNSPECIFIED UNABLE_TO_GET_ISSUER_CERT UNABLE_TO_GET_CRL UNABLE_TO_DECRYPT_CERT_SIGNATURE
  UNABLE_TO_DECRYPT_CRL_SIGNATURE UNABLE_TO_DECODE_ISSUER_PUBLIC_KEY CERT_SIGNATURE_FAILURE CRL_SIGNATURE_FAILURE
  CERT_NOT_YET_VALID CERT_HAS_EXPIRED CRL_NOT_YET_VALID CRL_HAS_EXPIRED ERROR_IN_CERT_NOT_BEFORE_FIELD
  ERROR_IN_CERT_NOT_AFTER_FIELD ERROR_IN_CRL_LAST_UPDATE_FIELD ERROR_IN_CRL_NEXT_UPDATE_FIELD OUT_OF_MEM
  DEPTH_ZERO_SELF_SIGNED_CERT SELF_SIGNED_CERT_IN_CHAIN UNABLE_TO_GET_ISSUER_CERT_LOCALLY
  UNABLE_TO_VERIFY_LEAF_SIGNATURE CERT_CHAIN_TOO_LONG CERT_REVOKED UNSPECIFIED PATH_LENGTH_EXCEEDED INVALID_PURPOSE
  CERT_UNTRUSTED CERT_REJECTED`.split(/\s+/);

export const isNameMismatch = (result: number): boolean =>
  result === X509_V_ERR_HOSTNAME_MISMATCH || result === X509_V_ERR_IP_ADDRESS_MISMATCH;

/** The error that `node:tls` has for an `X509_V_ERR` number. */
export function verificationError({ c, ffi }: OpenSsl, result: number): Error {
  const code = isNameMismatch(result) ? 'ERR_TLS_CERT_ALTNAME_INVALID' : (CODES[result - 1] ?? 'UNSPECIFIED');
  return Object.assign(new Error(ffi.toString(c.X509_verify_cert_error_string(result)) as string), { code });
}

export function toCertificate(openSsl: OpenSsl, x509: Pointer): X509Certificate {
  return new X509Certificate(openSsl.encode(openSsl.c.i2d_X509, x509));
}

/** The chain that was checked, as `checkServerIdentity` takes it: each links to its issuer, and a root to itself. */
export function toPeerCertificate(openSsl: OpenSsl, storeContext: Pointer): DetailedPeerCertificate {
  const members = openSsl.membersOf(openSsl.c.X509_STORE_CTX_get0_chain(storeContext));
  let issuer: DetailedPeerCertificate | undefined;
  for (const member of members.reverse()) {
    const certificate = toCertificate(openSsl, member);
    const legacy = certificate.toLegacyObject() as DetailedPeerCertificate;
    if (issuer || certificate.checkIssued(certificate)) legacy.issuerCertificate = issuer ?? legacy;
    issuer = legacy;
  }
  return issuer as DetailedPeerCertificate;
}
