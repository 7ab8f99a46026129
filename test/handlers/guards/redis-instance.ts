// One process of an application with two equal limits in the Redis at the first argument.
import { Server } from 'pierhead';
import { rateLimit, router } from 'pierhead/handlers';

const options = { limit: 10, window: 600_000, redis: { url: process.argv[2], timeout: 30_000 } };
const limited = () => rateLimit(options, (_, response) => response.end());
const server = new Server({ handler: router().get('/a', limited()).get('/b', limited()) });
await server.start();
console.log(`port ${server.port}.`);
