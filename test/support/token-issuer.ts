import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { onTestFinished } from 'vitest';

export const AUDIENCE = 'https://api.example.test';

export async function newKey(kid, alg = 'ES256') {
  const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
  return { kid, alg, privateKey, jwk: { ...(await exportJWK(publicKey)), kid } };
}

/** Starts a server of Node's on loopback, which stops with the test, and resolves to its URL. */
export async function listen(server, host = '127.0.0.1') {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `${server instanceof https.Server ? 'https' : 'http'}://${host}:${server.address().port}`;
}

/**
 * An issuer that a test can change: it publishes `keys` and `metadata`, lists the paths that were asked for in `calls`,
 * and leaves a request to `answer` unless that returns `false`.
 */
export async function startIssuer(tls = undefined) {
  const listener = (request, response) => {
    issuer.calls.push(request.url);
    if (issuer.answer(request, response) !== false) return;
    const body = {
      '/.well-known/openid-configuration': issuer.metadata,
      '/keys': { keys: issuer.keys.map(({ jwk }) => jwk) },
    }[request.url];
    response.writeHead(body ? 200 : 404, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  };
  const url = await (tls
    ? listen(https.createServer(tls, listener), 'localhost')
    : listen(http.createServer(listener)));
  const issuer = {
    url,
    keys: [await newKey('first')],
    metadata: { issuer: url, jwks_uri: `${url}/keys` },
    calls: [],
    answer: () => false,
    sign: (claims = {}, { alg, kid, privateKey } = issuer.keys[0], header = {}) =>
      new SignJWT({ iss: url, aud: AUDIENCE, sub: 'ada', exp: Math.floor(Date.now() / 1000) + 3600, ...claims })
        .setProtectedHeader({ alg, kid, ...header })
        .sign(privateKey),
  };
  return issuer;
}

export const bearer = (token, headers = {}) => ({ headers: { authorization: `Bearer ${token}`, ...headers } });
