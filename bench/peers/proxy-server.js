// Forwards all requests to the origin in the second argument, on the stack that the first one names.
import { listenWithPierhead, serveStack } from '../support/listen.js';

const upstream = process.argv[3];

await serveStack({
  async pierhead() {
    const { reverseProxy } = await import('pierhead/handlers');
    return listenWithPierhead(reverseProxy({ upstreams: [upstream] }), { onError() {} });
  },

  async 'pierhead cache'() {
    const { cache, reverseProxy } = await import('pierhead/handlers');
    return listenWithPierhead(cache({}, reverseProxy({ upstreams: [upstream] })), { onError() {} });
  },

  async '@fastify/http-proxy'() {
    const app = (await import('fastify')).default();
    await app.register(import('@fastify/http-proxy'), { upstream });
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server.address().port;
  },
});
