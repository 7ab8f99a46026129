/** A cipher suite of TLS 1.3, as QUIC uses it (RFC 9001 sections 5.3, 5.4 and 6.6). The names are OpenSSL's. */
export interface CipherSuite {
  readonly hash: 'sha256' | 'sha384';
  readonly aead: 'aes-128-gcm' | 'aes-256-gcm' | 'chacha20-poly1305';
  readonly headerCipher: 'aes-128-ecb' | 'aes-256-ecb' | 'chacha20';
  readonly keyLength: number;
  readonly confidentialityLimit: number;
  readonly integrityLimit: number;
}

const GCM_LIMITS = { confidentialityLimit: 2 ** 23, integrityLimit: 2 ** 52 };

export const CIPHER_SUITES = {
  TLS_AES_128_GCM_SHA256: {
    hash: 'sha256',
    aead: 'aes-128-gcm',
    headerCipher: 'aes-128-ecb',
    keyLength: 16,
    ...GCM_LIMITS,
  },
  TLS_AES_256_GCM_SHA384: {
    hash: 'sha384',
    aead: 'aes-256-gcm',
    headerCipher: 'aes-256-ecb',
    keyLength: 32,
    ...GCM_LIMITS,
  },
  TLS_CHACHA20_POLY1305_SHA256: {
    hash: 'sha256',
    aead: 'chacha20-poly1305',
    headerCipher: 'chacha20',
    keyLength: 32,
    confidentialityLimit: 2 ** 62,
    integrityLimit: 2 ** 36,
  },
} as const satisfies Record<string, CipherSuite>;

export type CipherSuiteName = keyof typeof CIPHER_SUITES;
