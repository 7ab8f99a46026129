import { createHash } from 'node:crypto';

export const parametersOf = (credentials = '') =>
  Object.fromEntries(
    [...credentials.matchAll(/([\w*]+)=(?:"((?:[^"\\]|\\.)*)"|([^,]*))/g)].map(([, name, quoted, bare]) => [
      name,
      quoted?.replace(/\\(.)/g, '$1') ?? bare,
    ]),
  );

/** The `response` of RFC 7616 section 3.4.1, as a server works it out. */
export function expectedResponse(sent, { username, password, method, body = '' }) {
  const { algorithm = 'MD5', realm, nonce, cnonce, nc, qop, uri } = sent;
  const name = { MD5: 'md5', 'SHA-256': 'sha256', 'SHA-512-256': 'sha512-256' }[algorithm.replace('-sess', '')];
  const H = (text) => createHash(name).update(text).digest('hex');
  let a1 = `${username}:${realm}:${password}`;
  if (algorithm.endsWith('-sess')) a1 = `${H(a1)}:${nonce}:${cnonce}`;
  const a2 = qop === 'auth-int' ? `${method}:${uri}:${H(body)}` : `${method}:${uri}`;
  return H(qop ? `${H(a1)}:${nonce}:${nc}:${cnonce}:${qop}:${H(a2)}` : `${H(a1)}:${nonce}:${H(a2)}`);
}

/** Whether `credentials` prove `user` for this method and target. */
export function provesDigest(credentials, user, { method, url }, body = '') {
  const sent = parametersOf(credentials);
  return sent.uri === url && sent.response === expectedResponse(sent, { ...user, method, body });
}
