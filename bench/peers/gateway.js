// Usage: gateway.js port timeout retries endpoint-port...
import { HttpClient, Server } from 'pierhead';
import { reverseProxy } from 'pierhead/handlers';

const [port, timeout, limit, ...ports] = process.argv.slice(2).map(Number);
const client = new HttpClient({ idleTimeout: timeout, retry: limit > 0 && { limit } });
const handler = reverseProxy({ client, upstreams: ports.map((each) => `http://127.0.0.1:${each}`) });
await new Server({ port, handler, onError() {} }).start();
