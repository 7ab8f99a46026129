/** The bytes that a part of a URL's user information stands for. They need not be UTF-8 (RFC 3986 section 2.1). */
export function decodeUserInfo(encoded: string): Buffer {
  const toByte = (_escape: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(encoded.replace(/%([\da-f]{2})/gi, toByte), 'latin1');
}

/** The value of Authorization for `user:password` (RFC 7617 section 2). */
export function basicCredentials(userAndPassword: Buffer): string {
  return `Basic ${userAndPassword.toString('base64')}`;
}
