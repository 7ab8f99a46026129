// Keeps requests in flight to a URL, on the client that the first argument names, and reads each body as text.
import { once } from 'node:events';

const IN_FLIGHT = 50;
const [name, url, expected] = process.argv.slice(2);

const pierhead = (protocols) => async () => {
  const { HttpClient } = await import('pierhead/client');
  const client = new HttpClient({ protocols });
  return async () => (await client.request(`${url}/`)).text();
};

const CLIENTS = {
  pierhead: pierhead(undefined),
  'pierhead h2c': pierhead(['h2c']),

  async 'fetch, createDispatcher'() {
    const { HttpClient } = await import('pierhead/client');
    const { createDispatcher } = await import('pierhead/fetch');
    const dispatcher = createDispatcher(new HttpClient());
    return async () => (await fetch(`${url}/`, { dispatcher })).text();
  },

  fetch: () => async () => (await fetch(`${url}/`)).text(),

  async 'undici Pool.request'() {
    const { Pool } = await import('undici');
    const pool = new Pool(url, { connections: IN_FLIGHT });
    return async () => (await pool.request({ method: 'GET', path: '/' })).body.text();
  },

  async 'node:http'() {
    const { Agent, get } = await import('node:http');
    const options = { agent: new Agent({ keepAlive: true }), host: '127.0.0.1', port: new URL(url).port };
    return () => new Promise((resolve, reject) => get(options, (body) => gather(body, resolve)).on('error', reject));
  },

  async 'node:http2'() {
    const session = (await import('node:http2')).connect(url);
    await once(session, 'connect');
    return () =>
      new Promise((resolve, reject) => gather(session.request({ ':path': '/' }).on('error', reject), resolve));
  },
};

function gather(stream, resolve) {
  let text = '';
  stream.setEncoding('utf8');
  stream.on('data', (piece) => {
    text += piece;
  });
  stream.on('end', () => resolve(text));
}

const get = await CLIENTS[name]();

async function requestsPerSecond(seconds) {
  let isRunning = true;
  let count = 0;
  setTimeout(() => {
    isRunning = false;
  }, seconds * 1000);
  const start = performance.now();
  const loop = async () => {
    for (; isRunning; count++) if ((await get()) !== expected) throw new Error(`${name} read a wrong body`);
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, loop));
  return count / ((performance.now() - start) / 1000);
}

process.on('disconnect', () => process.exit());
process.on('message', async ({ seconds }) => process.send(await requestsPerSecond(seconds)));
process.send({});
