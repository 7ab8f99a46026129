import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect, types } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HttpClient, PierheadError, TimeoutError } from '../../src/index.js';
import { certificate } from '../support/certificates.js';
import { startServer } from '../support/servers.js';

function makeClient(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

/** What `work` fails with, having checked that its stack leads here and that it shows no secret. */
async function failureOf(work) {
  async function placeOrder() {
    await work();
  }
  const error = await placeOrder().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(PierheadError);
  expect(types.isNativeError(error)).toBe(true);
  expect(error.stack).toContain(`${error.name}: ${error.message}\n`);
  expect(error.stack).toMatch(/at async placeOrder/);
  expect(inspect(error)).not.toContain('hunter2');
  return error;
}

async function closedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test('requests that fail for one connection each get an error with their own method and URL', async () => {
  const host = `127.0.0.1:${await closedPort()}`;
  const client = makeClient({ protocols: ['h2c'] });
  const errors = await Promise.all([
    failureOf(() => client.request(`http://ada:hunter2@${host}/a?code=hunter2`)),
    failureOf(() => client.request(`http://${host}/b`, { method: 'DELETE' })),
  ]);
  expect(errors).toMatchObject([
    { code: 'ERR_CONNECT_FAILED', method: 'GET', url: `http://${host}/a?code=<hidden>`, phase: 'connect' },
    { cause: { code: 'ECONNREFUSED' }, method: 'DELETE', url: `http://${host}/b`, phase: 'connect' },
  ]);
  expect(errors[1].message).toMatch(new RegExp(`ECONNREFUSED \\S+ \\(DELETE http://${host}/b, phase: connect\\)$`));
});

test('a name that cannot be resolved fails in the phase dns, and a certificate in tls', async () => {
  const client = makeClient({ resolver: () => Promise.reject(new Error('No such name')) });
  expect((await failureOf(() => client.request('http://a.test/'))).phase).toBe('dns');
  const { url } = await startServer({ tls: certificate, handler: () => false });
  expect((await failureOf(() => client.request(url))).phase).toBe('tls');
});

test.each([
  ['connectTimeout', 'ERR_CONNECT_TIMEOUT'],
  ['timeout', 'ERR_REQUEST_TIMEOUT'],
])('%s names the step of connecting that hangs', async (option, code) => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const resolver = (host) => (host === 'known.test' ? ['127.0.0.1'] : new Promise(() => {}));
  const client = makeClient({ [option]: 50, resolver, protocols: ['h2', 'h2c'] });
  for (const [origin, phase] of [
    ['https://unknown.test', 'dns'],
    ['https://known.test', 'tls'],
    ['http://known.test', 'connect'],
  ]) {
    // Under load the time may run out a step earlier.
    const failure = () => failureOf(() => client.request(`${origin}:${silent.address().port}`));
    await expect.poll(failure, { timeout: 4000 }).toMatchObject({ code, phase });
  }
});

test.each([
  '/orders?token=hunter2',
  'http://a b/?token=hunter2',
  'http://a b/?to=ada@a.test&token=hunter2',
  '/a?token=hunter2&next=http://ada@a.test',
  'http://ada:hunter2#1@a b/',
])('the error for the invalid URL %s has no secret', async (url) => {
  const error = await makeClient()
    .request(url)
    .catch((thrown) => thrown);
  expect(error.message).toMatch(/<hidden>.* is not an absolute URL/);
  expect(inspect(error)).not.toContain('hunter2');
});

describe.each(['http/1.1', 'h2c'])('over %s', (protocol) => {
  async function start(handler, options) {
    const server = await startServer({ handler, onError() {} });
    const client = makeClient({ protocols: [protocol], ...options });
    return { server, client, url: `${server.url}/a?key=hunter2`, shown: `${server.url}/a?key=<hidden>` };
  }

  test('a lost request names the phase wait, or send while it uploads', async () => {
    const { client, url, shown } = await start((_request, response) => response.abort(new Error('Gone')));
    expect(await failureOf(() => client.request(url, { method: 'POST' }))).toMatchObject({ url: shown, phase: 'wait' });
    const body = new ReadableStream({ start: (controller) => controller.enqueue(Buffer.from('a')) });
    expect((await failureOf(() => client.request(url, { method: 'PUT', body }))).phase).toBe('send');
  });

  test('a timeout keeps its class, in an interceptor too', async () => {
    const { client, url } = await start(() => {}, { interceptors: [() => new Promise(() => {})] });
    const error = await failureOf(() => client.request(url, { timeout: 20 }));
    expect(error).toBeInstanceOf(TimeoutError);
    expect(error).toMatchObject({ name: 'TimeoutError', code: 'ERR_REQUEST_TIMEOUT', phase: 'prepare' });
  });

  test.each([
    ['text()', (response) => response.text()],
    ['bytes()', (response) => response.bytes()],
    [
      'for await',
      async (response) => {
        for await (const _bytes of response.body);
      },
    ],
  ])('a body that breaks off under %s names the phase receive', async (_name, read) => {
    let sending;
    const { client, url, shown } = await start((_request, response) => {
      sending = response;
      return response.write('a');
    });
    const response = await client.request(url);
    const failure = failureOf(() => read(response));
    sending.abort(new Error('Gone'));
    expect(await failure).toMatchObject({ method: 'GET', url: shown, phase: 'receive' });
  });

  test.each([
    ['ERR_TOO_MANY_REDIRECTS', 'redirect', (request, response) => response.redirect(request.target)],
    ['ERR_BAD_REDIRECT', 'redirect', (_request, response) => response.redirect('ftp://a.test/?t=hunter2')],
    ['ERR_RESPONSE_STATUS', 'receive', () => false],
    [
      'ERR_CONTENT_DECODING',
      'receive',
      (_request, response) => {
        response.headers.put('Content-Encoding', 'gzip');
        response.end('This is not gzip at all');
      },
    ],
    ['ERR_INVALID_JSON', 'receive', (_request, response) => response.end('{')],
  ])('%s names the phase %s', async (code, phase, handler) => {
    const { client, url, shown } = await start(handler, { throwOnError: true });
    const error = await failureOf(async () => await (await client.request(url)).json());
    expect(error).toMatchObject({ code, phase, method: 'GET', url: shown });
  });

  test("the caller's own reason comes back unchanged", async () => {
    const controller = new AbortController();
    const reason = new TimeoutError('ERR_MINE', 'Mine');
    const { client, url } = await start(() => controller.abort(reason));
    await expect(client.request(url, { signal: controller.signal })).rejects.toBe(reason);
    expect([reason.message, reason.phase]).toEqual(['Mine', undefined]);
  });

  test('the dumps of both sides show an open request with its age, and not its query', async () => {
    let onEntered;
    const entered = new Promise((resolve) => {
      onEntered = resolve;
    });
    const { server, client, url, shown } = await start((_request, response) => setTimeout(onEntered, 30, response));
    const answered = client.request(url);
    const response = await entered;
    const dumps = [server.dump(), client.dump()];
    response.end();
    await answered;
    expect(dumps[0]).toMatch(/GET "\/a" .*request \d+-\d+ age=\d+ms/);
    expect(dumps[1]).toContain(`GET ${shown} phase=wait age=`);
    for (const dump of dumps) expect(Number(/age=(\d+)ms/.exec(dump)[1])).toBeGreaterThanOrEqual(25);
    expect(dumps.join()).not.toContain('hunter2');
    expect(client.dump()).not.toContain('age=');
  });
});

test.each(['http/1.1', 'h2'])('tls.keyLog gets the same secrets on both sides of %s', async (protocol) => {
  const [ofServer, ofClient] = [[], []];
  const tls = { ...certificate, keyLog: (line) => ofServer.push(String(line)) };
  const { url } = await startServer({ tls, handler: (_request, response) => response.end() });
  const keyLog = (line) => ofClient.push(String(line));
  await makeClient({ protocols: [protocol], tls: { ca: certificate.cert, servername: 'localhost', keyLog } }).request(
    url,
  );
  expect(ofClient).toContainEqual(expect.stringMatching(/^CLIENT_TRAFFIC_SECRET_0 [\da-f]{64} [\da-f]+\n$/));
  expect(ofServer.sort()).toEqual(ofClient.sort());
});
