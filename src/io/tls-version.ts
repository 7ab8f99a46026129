import type { TLSSocket } from 'node:tls';

const OLD_VERSIONS = ['TLSv1', 'TLSv1.1'];

/** RFC 9113 section 9.2. */
export const TLS_TOO_OLD = 'HTTP/2 needs TLS 1.2 or later';

export function isTooOldForHttp2(socket: TLSSocket): boolean {
  return OLD_VERSIONS.includes(socket.getProtocol() ?? '');
}
