// One process of an application that counts in the Redis at the first argument.
import { Server } from 'pierhead';
import { context, sessions } from 'pierhead/handlers';

const options = { store: { name: 'redis', options: { url: process.argv[2] } }, storeTimeout: 30_000 };
const count = sessions(options, async (request, response) =>
  response.json(await (await request.session()).update('n', (n = 0) => n + 1)),
);
const server = new Server({ handler: context({ path: '/shop' }, count) });
await server.start();
console.log(`port ${server.port}.`);
