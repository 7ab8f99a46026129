// One of many instances behind a load balancer that speaks the PROXY protocol. See docs/deployment.md.
import { HttpStatus, Server } from 'pierhead';
import { router, sequence, sessions } from 'pierhead/handlers';

const { HOST, PORT = '8080', REDIS_URL = 'redis://127.0.0.1:6379', DRAIN_DELAY = '5000' } = process.env;

const health = router().get('/ready', (_request, response) => {
  response.status = server.isReady ? HttpStatus.OK : HttpStatus.SERVICE_UNAVAILABLE;
  response.end();
});

const visits = sessions({ store: { name: 'redis', options: { url: REDIS_URL } } }, async (request, response) => {
  if (request.path !== '/visits') return false;
  const session = await request.session<{ visits: number }>();
  const count = await session.update('visits', (earlier = 0) => earlier + 1);
  return response.json({ count, client: request.connection.remoteAddress, pid: process.pid });
});

const server: Server = new Server({
  host: HOST,
  port: Number(PORT),
  proxyProtocol: true,
  handler: sequence(health, visits),
});

process.once('SIGTERM', () => server.stop({ delay: Number(DRAIN_DELAY) }));
await server.start();
console.log(`Listening on ${server.url}`);
