// Forwards all requests to the origin in the second argument, on the stack that the first one names. A third one has,
// as JSON, more `origins`, the `certificate` to serve with, and `h2cIn`, `h2cOut` or `webSocket`.
import { listenWithPierhead, serveStack } from '../support/listen.js';

const upstream = process.argv[3];
const { origins = [upstream], certificate, h2cIn, h2cOut, webSocket } = JSON.parse(process.argv[4] ?? '{}');
const tls = certificate && JSON.parse(certificate);

await serveStack({
  async pierhead() {
    const { reverseProxy } = await import('pierhead/handlers');
    const { HttpClient } = await import('pierhead/client');
    const client = h2cOut ? new HttpClient({ protocols: ['h2c'] }) : undefined;
    return listenWithPierhead(reverseProxy({ upstreams: origins, client }), { tls, onError() {} });
  },

  async 'pierhead cache'() {
    const { cache, reverseProxy } = await import('pierhead/handlers');
    return listenWithPierhead(cache({}, reverseProxy({ upstreams: [upstream] })), { onError() {} });
  },

  async '@fastify/http-proxy'() {
    const app = (await import('fastify')).default({ https: tls, http2: h2cIn });
    const options = h2cOut ? { http2: true } : {};
    let turn = 0;
    const inTurn = { upstream: '', replyOptions: { getUpstream: () => origins[turn++ % origins.length] } };
    const target = origins.length > 1 ? inTurn : { upstream };
    await app.register(import('@fastify/http-proxy'), { ...target, ...options, websocket: webSocket });
    await app.listen({ port: 0, host: '127.0.0.1' });
    return app.server.address().port;
  },
});
