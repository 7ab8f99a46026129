// Keeps requests in flight to a URL, on the client that the first argument names, and reads each body as text.
import { once } from 'node:events';
import { randomRequest } from '../support/browser-requests.js';
import { keepBusy } from '../support/keep-busy.js';

const IN_FLIGHT = 50;
const [name, url, expected, form] = process.argv.slice(2);
const requests = Array.from({ length: 1024 }, randomRequest);

const pierhead = (options) => async () => {
  const { HttpClient } = await import('pierhead/client');
  const client = new HttpClient(options);
  return async ({ path, headers }) => (await client.request(url + path, { headers })).text();
};

const undici = (compose) => async () => {
  // Version 8 does not run on Node 20.
  const library = await import(process.version.startsWith('v20.') ? 'undici' : 'undici8');
  const pool = compose(new library.Pool(url, { connections: IN_FLIGHT }), library);
  return async ({ path, headers }) => (await pool.request({ origin: url, method: 'GET', path, headers })).body.text();
};

const BODY = '{"name":"Ada"}';

function streamOfBody() {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(Buffer.from(BODY));
      controller.close();
    },
  });
}

/** The arguments of fetch, in each form. */
const FORMS = {
  options: (href, init) => [href, init],
  download: (href, init) => [href, init],
  signal: (href, init) => [href, { ...init, signal: new AbortController().signal }],
  request: (href, init) => [new Request(href, { ...init, method: 'POST', body: BODY })],
  upload: (href, init) => [href, { ...init, method: 'POST', body: streamOfBody(), duplex: 'half' }],
};

function fetching(fetch, init) {
  // Looked up once: with a key from the command line, V8 deoptimises the function below again and again.
  const argumentsOf = FORMS[form];
  return async ({ path, headers }) => {
    const response = await fetch(...argumentsOf(url + path, { ...init, headers }));
    if (response.headers.get('content-type') !== 'text/plain') return 'a wrong type';
    if (form !== 'download') return response.text();
    let text = '';
    for await (const bytes of response.body) text += Buffer.from(bytes);
    return text;
  };
}

const CLIENTS = {
  pierhead: pierhead(undefined),
  'pierhead h2c': pierhead({ protocols: ['h2c'] }),
  'pierhead cache': pierhead({ cache: true }),
  'pierhead/fetch': async () => fetching((await import('pierhead/fetch')).fetch),
  fetch: () => fetching(fetch),

  async 'fetch, createDispatcher'() {
    const { HttpClient } = await import('pierhead/client');
    const { createDispatcher } = await import('pierhead/fetch');
    return fetching(fetch, { dispatcher: createDispatcher(new HttpClient()) });
  },

  'undici Pool.request': undici((pool) => pool),
  'undici cache': undici((pool, { interceptors, cacheStores }) =>
    pool.compose(interceptors.cache({ type: 'private', store: new cacheStores.MemoryCacheStore({ maxCount: 4096 }) })),
  ),

  async 'node:http'() {
    const { Agent, get } = await import('node:http');
    const options = { agent: new Agent({ keepAlive: true }), host: '127.0.0.1', port: new URL(url).port };
    return (request) =>
      new Promise((resolve, reject) =>
        get({ ...options, ...request }, (body) => gather(body, resolve)).on('error', reject),
      );
  },

  async 'node:http2'() {
    const session = (await import('node:http2')).connect(url);
    await once(session, 'connect');
    return ({ path, headers }) =>
      new Promise((resolve, reject) =>
        gather(session.request({ ':path': path, ...headers }).on('error', reject), resolve),
      );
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

keepBusy(IN_FLIGHT, async (count) => {
  if ((await get(requests[count % requests.length])) !== expected) throw new Error(`${name} read a wrong body`);
});
