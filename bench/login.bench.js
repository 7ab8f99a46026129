import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

const common = { file: 'peers/login-server.js', unit: 'requests/s', required: 1, aim: 2 };
const urlOf = ({ port }) => `http://127.0.0.1:${port}/orders/`;
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** The load goes round `count` RS256 tokens with so many groups, and each round goes on where the last one stopped. */
async function withTokens(count, groups, comparison) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: '1', alg: 'RS256' }];
  const issuer = createServer((_, response) =>
    response.end(JSON.stringify({ issuer: iss, jwks_uri: `${iss}/keys`, keys })),
  );
  await once(issuer.listen(0, '127.0.0.1'), 'listening');
  const iss = `http://127.0.0.1:${issuer.address().port}`;
  const iat = Math.floor(Date.now() / 1000);
  const claims = {
    iss,
    aud: 'orders',
    iat,
    exp: iat + 3600,
    scope: 'profile crew',
    groups: Array.from({ length: groups }, () => randomUUID()),
  };
  const tokens = Array.from({ length: count }, () => {
    const signed = `${encode({ alg: 'RS256', kid: '1', typ: 'JWT' })}.${encode({ ...claims, sub: randomUUID() })}`;
    return `Bearer ${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
  });
  async function measure(server, isWarmUp) {
    const start = (server.sent ?? 0) % count;
    const result = await wrk(urlOf(server), {
      isWarmUp,
      authorizations: [...tokens.slice(start), ...tokens.slice(0, start)],
    });
    server.sent = start + result.count + 100;
    return result;
  }
  await comparePeers({ ...common, args: ['bearer', iss], measure, ...comparison }).finally(() => issuer.close());
}

const RETURNING = {
  names: ['pierhead', '@fastify/jwt', '@fastify/jwt with a cache'],
  peer: '@fastify/jwt with a cache',
};

async function visit(server, isWarmUp) {
  const form = {
    method: 'POST',
    body: new URLSearchParams({ username: 'sailor', password: 'ahoy' }),
    redirect: 'manual',
  };
  server.session ??= (await fetch(new URL('/login', urlOf(server)), form)).headers.get('set-cookie').split(';')[0];
  return wrk(urlOf(server), { isWarmUp, session: server.session });
}

export default {
  'login: 1,000 bearer tokens of 0.7 kB': () => withTokens(1000, 2, RETURNING),
  'login: 1,000 bearer tokens of 6 kB': () => withTokens(1000, 100, RETURNING),

  // There are more than any stack remembers. This row loses, and has no floor: jose checks a signature through
  // WebCrypto on the thread pool, and @fastify/jwt on the event loop.
  'login: a new bearer token each time': () =>
    withTokens(14_000, 2, {
      names: ['pierhead', '@fastify/jwt', 'hono/jwk'],
      peer: '@fastify/jwt',
      required: undefined,
    }),

  'login: Basic': () =>
    comparePeers({
      ...common,
      names: ['pierhead', '@fastify/basic-auth'],
      args: ['basic'],
      measure: (server, isWarmUp) => wrk(urlOf(server), { isWarmUp, authorizations: [`Basic ${btoa('sailor:ahoy')}`] }),
      peer: '@fastify/basic-auth',
    }),

  'login: a visitor who has used the form': () =>
    comparePeers({
      ...common,
      names: ['pierhead', '@fastify/session'],
      args: ['form'],
      measure: visit,
      peer: '@fastify/session',
    }),
};
