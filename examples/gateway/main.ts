// Usage: export ISSUER=https://id.example.test AUDIENCE=https://api.example.test PORT=8080
//        npm run build && npm start -- east=http://10.0.0.1:8080 west=http://10.0.1.1:8080
// Each request needs a bearer token of that issuer, and is traced through to its endpoint.
// The first endpoint's zone is the gateway's own. A request can name another in its Zone header.
import { registerPoolStrategies, Server, upstreams } from 'pierhead';
import { bearerLogin, reverseProxy, security } from 'pierhead/handlers';
import { PoolStrategyName } from './generated/index.js';
import { tracing } from './tracing.js';

const { ISSUER: issuer, AUDIENCE: audience } = process.env;
if (!issuer || !audience) throw new Error('Set ISSUER and AUDIENCE to those of the tokens');

registerPoolStrategies({
  'zone-aware': ({ home, maxLoad }) => ({
    select(available, _key, request) {
      const zone = request.headers.get('zone') ?? home;
      const near = available.filter(({ value }) => value.attributes.zone === zone && value.active < maxLoad);
      // With none, all endpoints take turns.
      return near.sort((a, b) => a.inUse - b.inUse || a.usageCount - b.usageCount)[0];
    },
  }),
});

const endpoints = process.argv.slice(2).map((argument) => {
  const [zone = '', url = ''] = argument.split('=');
  return { url, attributes: { zone } };
});
const home = endpoints[0]?.attributes.zone;
if (home === undefined) throw new Error('Give one or more endpoints, such as east=http://10.0.0.1:8080');

const api = upstreams({
  endpoints,
  strategy: { name: PoolStrategyName.ZONE_AWARE, options: { home } },
  healthCheck: { path: '/health', interval: 1000 },
});

const handler = security(
  { login: bearerLogin({ issuer, audience }), constraints: [{ path: '/*', allow: 'authenticated' }] },
  reverseProxy({ upstreams: api }),
);

const server = new Server({ port: Number(process.env.PORT ?? 0), handler });
await server.start();
console.log(`Listening on ${server.url}`);
process.once('SIGTERM', async () => {
  await server.stop();
  console.log(api.dump());
  await tracing.shutdown().catch((error) => console.error(`The last spans were not sent: ${error.message}`));
});
