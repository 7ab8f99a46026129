// Greets a user who has logged in. Arguments: the stack, the way to log in, and for tokens the issuer's URL.
import { createHash, createPublicKey, timingSafeEqual } from 'node:crypto';
import { listenWithFastify, listenWithPierhead, serveStack } from '../support/listen.js';

const [method, issuer] = process.argv.slice(3);
const AUDIENCE = 'orders';

const digestOf = (text) => createHash('sha256').update(text).digest();
const accounts = new Map([['sailor', { digest: digestOf('ahoy'), roles: ['crew'] }]]);

/** As the realm file checks a password: in constant time. */
function checkPassword(name, password) {
  if (!timingSafeEqual(digestOf(password), accounts.get(name).digest)) throw new Error('Wrong password');
}

const greet = (name, roles, reply) => (roles.includes('crew') ? `Hello, ${name}` : reply.code(403).send());

const withJwt = (cache) => async (app) => {
  const { keys } = await (await fetch(`${issuer}/keys`)).json();
  const key = createPublicKey({ key: keys[0], format: 'jwk' }).export({ type: 'spki', format: 'pem' });
  const verify = { algorithms: ['RS256'], allowedIss: issuer, allowedAud: AUDIENCE, requiredClaims: ['exp'], cache };
  await app.register(import('@fastify/jwt'), { secret: { public: key }, verify });
  app.addHook('onRequest', (request) => request.jwtVerify());
  app.get('/*', async ({ user }, reply) => greet(user.sub, user.scope.split(' '), reply));
};

await serveStack({
  async pierhead() {
    const { basicLogin, bearerLogin, formLogin, realmFile, security, sessions } = await import('pierhead/handlers');
    const login = { basic: basicLogin, form: formLogin, bearer: () => bearerLogin({ issuer, audience: AUDIENCE }) }[
      method
    ]();
    const users = realmFile(new URL('plain-realm.properties', import.meta.url));
    const secured = security(
      { users, login, constraints: [{ path: '/*', allow: ['crew'] }] },
      async (request, response) => response.end(`Hello, ${(await request.user()).name}`),
    );
    return listenWithPierhead(method === 'form' ? sessions({}, secured) : secured);
  },

  '@fastify/jwt': () => listenWithFastify(withJwt(false)),
  '@fastify/jwt with a cache': () => listenWithFastify(withJwt(2000)),

  async 'hono/jwk'() {
    const [{ Hono }, { jwk }, { serve }] = await Promise.all(
      ['hono', 'hono/jwk', '@hono/node-server'].map((name) => import(name)),
    );
    const { keys } = await (await fetch(`${issuer}/keys`)).json();
    const app = new Hono()
      .use(jwk({ keys, alg: ['RS256'], verification: { iss: issuer, aud: AUDIENCE } }))
      .get('*', (context) => {
        const { sub, scope } = context.get('jwtPayload');
        return scope.split(' ').includes('crew') ? context.text(`Hello, ${sub}`) : context.body(null, 403);
      });
    return new Promise((resolve) =>
      serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => resolve(port)),
    );
  },

  '@fastify/basic-auth': () =>
    listenWithFastify(async (app) => {
      const validate = async (name, password, request) => {
        checkPassword(name, password);
        request.user = name;
      };
      await app.decorateRequest('user', '').register(import('@fastify/basic-auth'), { validate });
      app.addHook('onRequest', app.basicAuth);
      app.get('/*', async ({ user }, reply) => greet(user, accounts.get(user).roles, reply));
    }),

  '@fastify/session': () =>
    listenWithFastify(async (app) => {
      await app.register(import('@fastify/cookie'));
      await app.register(import('@fastify/session'), {
        secret: 's'.repeat(32),
        rolling: false,
        cookie: { secure: false },
      });
      app.post('/login', async ({ session }, reply) => {
        session.set('user', 'sailor');
        return reply.redirect('/', 303);
      });
      app.addContentTypeParser('*', (_request, _content, done) => done());
      app.get('/*', async ({ session }, reply) => greet(session.user, accounts.get(session.user).roles, reply));
    }),
});
