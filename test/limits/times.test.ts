import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { code, hello, listen, makeClient } from '../client/peers.js';
import { connectRaw } from '../support/raw-client.js';
import { echo, startServer } from '../support/servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n';
const MARGIN = 4000;

/** Each waits for as long as it is told, and resolves to whether that was still allowed. */
const LIMITS = {
  async 'a head, 30 s'(wait) {
    const client = await connectRaw((await startServer(echo)).port);
    client.send(GET);
    await wait(30_000);
    client.send('\r\n');
    const [{ status }] = await client.responses(1);
    expect([200, 408]).toContain(status);
    return status === 200;
  },

  async "a server's idle connection, 75 s"(wait) {
    const client = await connectRaw((await startServer(echo)).port);
    client.send(`${GET}\r\n`);
    await client.responses(1);
    await wait(75_000);
    return !client.socket.readableEnded;
  },

  "a client's idle connection, 30 s": (wait) => isReused(0, () => wait(30_000)),

  "a client's idle connection, under a Keep-Alive hint of 20 s": (wait) => isReused(20_000, () => wait(20_000)),

  async 'connecting, 10 s'(wait) {
    const { port } = await listen(http.createServer(hello));
    const client = makeClient({ resolver: () => wait(10_000).then(() => ['127.0.0.1']) });
    const outcome = await code(client.request(`http://slow.test:${port}/`));
    expect(['fulfilled', 'ERR_CONNECT_TIMEOUT']).toContain(outcome);
    return outcome === 'fulfilled';
  },
};

/** The server would keep the connection for ever, whatever it hints. */
async function isReused(hint, wait) {
  const server = http.createServer({ keepAliveTimeout: 0 }, (_, response) => {
    if (hint) response.setHeader('Keep-Alive', `timeout=${hint / 1000}`);
    response.end();
  });
  const { url, sockets } = await listen(server);
  const client = makeClient();
  await (await client.request(url)).text();
  await wait();
  await (await client.request(url)).text();
  return sockets.length === 1;
}

test('each default time holds just below it, and ends just past it', async () => {
  const outcomes = Object.entries(LIMITS).map(async ([name, isAllowed]) => [
    name,
    await Promise.all([-MARGIN, MARGIN].map((margin) => isAllowed((limit) => sleep(limit + margin)))),
  ]);
  expect(await Promise.all(outcomes)).toEqual(Object.keys(LIMITS).map((name) => [name, [true, false]]));
});
