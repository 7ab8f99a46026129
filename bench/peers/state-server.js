// A handler behind sessions or a rate limit. Arguments: the stack, the work, and for Redis its URL.
import { listenWithFastify, listenWithNode, listenWithPierhead, serveStack } from '../support/listen.js';

const [work, url] = process.argv.slice(3);
const SECRET = 's'.repeat(32);
/** Out of reach, so that each request passes. */
const LIMIT = 1e9;
const WINDOW = 60_000;

/** A POST fills the session. Other requests read a value, and may write another. */
async function useSession(method, get, set, json) {
  if (method === 'POST') for (const [name, value] of Object.entries(await json())) set(name, value);
  else if (work === 'write') set('seenAt', performance.now());
  return `Hello, ${get('user').name}`;
}

async function connectRedisStore() {
  const [{ RedisStore }, { createClient }] = [await import('connect-redis'), await import('redis')];
  return new RedisStore({ client: await createClient({ url }).connect() });
}

const connectIoredis = async () => new (await import('ioredis')).Redis(url, { enableAutoPipelining: true });

await serveStack({
  async pierhead() {
    const { rateLimit, sessions } = await import('pierhead/handlers');
    if (work === 'limit') {
      const options = { limit: LIMIT, window: WINDOW, key: ({ headers }) => headers.get('authorization') };
      return listenWithPierhead(
        rateLimit({ ...options, redis: url && { url, timeout: 10_000 } }, (_, response) => response.end('Hello')),
      );
    }
    const store = url && { name: 'redis', options: { url } };
    return listenWithPierhead(
      sessions({ store }, async (request, response) => {
        const session = await request.session();
        const [get, set] = [(name) => session.get(name), (name, value) => session.set(name, value)];
        response.end(await useSession(request.method, get, set, () => request.json()));
      }),
    );
  },

  '@fastify/session': () =>
    listenWithFastify(async (app) => {
      const store = url && (await connectRedisStore());
      await app.register(import('@fastify/cookie'));
      await app.register(import('@fastify/session'), {
        secret: SECRET,
        rolling: false,
        cookie: { secure: false },
        store,
      });
      app.all('/*', ({ method, session, body }) =>
        useSession(
          method,
          (name) => session.get(name),
          (name, value) => session.set(name, value),
          () => body,
        ),
      );
    }),

  async 'express-session'() {
    const [express, session] = [(await import('express')).default, (await import('express-session')).default];
    const store = url && (await connectRedisStore());
    const app = express().use(session({ secret: SECRET, resave: false, saveUninitialized: false, store }));
    app.post('/{*any}', express.json()).use(async ({ method, session, body }, response) => {
      response.end(
        await useSession(
          method,
          (name) => session[name],
          (name, value) => Reflect.set(session, name, value),
          () => body,
        ),
      );
    });
    return listenWithNode(app);
  },

  '@fastify/rate-limit': () =>
    listenWithFastify(async (app) => {
      const options = {
        max: LIMIT,
        timeWindow: WINDOW,
        cache: 100_000,
        keyGenerator: ({ headers, ip }) => headers.authorization ?? ip,
      };
      await app.register(import('@fastify/rate-limit'), { ...options, redis: url && (await connectIoredis()) });
      app.get('/*', (_, reply) => void reply.send('Hello'));
    }),

  async 'rate-limiter-flexible'() {
    const { RateLimiterMemory, RateLimiterRedis } = await import('rate-limiter-flexible');
    const options = { points: LIMIT, duration: WINDOW / 1000 };
    const limiter = url
      ? new RateLimiterRedis({ ...options, storeClient: await connectIoredis() })
      : new RateLimiterMemory(options);
    return listenWithNode(async ({ headers, socket }, response) => {
      const { remainingPoints, msBeforeNext } = await limiter.consume(headers.authorization ?? socket.remoteAddress);
      response.setHeader('RateLimit-Policy', `"default";q=${LIMIT};w=${options.duration}`);
      response.setHeader('RateLimit', `"default";r=${remainingPoints};t=${Math.ceil(msBeforeNext / 1000)}`);
      response.end('Hello');
    });
  },
});
