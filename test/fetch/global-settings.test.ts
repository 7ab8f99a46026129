import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { fetch } from 'pierhead/fetch';
import * as undici7 from 'undici';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { httpProxy } from '../client/proxy-peers.js';
import { certificate } from '../support/certificates.js';
import { PLAIN_ENV, RUN_SOURCE, run } from '../support/processes.js';
import { startServer } from '../support/servers.js';

const PACKAGES = [['undici 7', undici7]];
if (Number.parseInt(process.versions.node, 10) >= 22) PACKAGES.push(['undici 8', await import('undici8')]);

const mirror = ({ query, headers }, response) =>
  query.has('to') ? response.redirect(query.get('to'), 307) : response.json(headers.toObject());

/** Whether `call` sends anything through a copy of undici. */
async function usesUndici(call) {
  const listener = vi.fn();
  subscribe('undici:request:create', listener);
  await (await call()).text();
  unsubscribe('undici:request:create', listener);
  return listener.mock.calls.length > 0;
}

test("with nothing set, or only Node's own default agent, calls take the fast way", async () => {
  const { url } = await startServer(mirror);
  expect(await usesUndici(() => fetch(url))).toBe(false);
  const script = `import { subscribe } from 'node:diagnostics_channel';
    import { fetch } from 'pierhead/fetch';
    let calls = 0;
    subscribe('undici:request:create', () => calls++);
    for (const each of [fetch, globalThis.fetch, fetch]) await (await each('${url}')).text();
    console.log(calls);`;
  expect((await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', script])).stdout.trim()).toBe('1');
});

test.runIf(process.allowedNodeEnvironmentFlags.has('--use-env-proxy'))('--use-env-proxy is followed', async () => {
  const [proxy, { url }] = [await httpProxy(), await startServer(mirror)];
  const script = `import { fetch } from 'pierhead/fetch'; await (await fetch('${url}')).text(); process.exit();`;
  const env = { ...PLAIN_ENV, http_proxy: proxy.url, no_proxy: '', NO_PROXY: '' };
  await run(process.execPath, ['--use-env-proxy', ...RUN_SOURCE, '--input-type=module', '-e', script], { env });
  expect(proxy.lines()).toEqual([expect.stringContaining(new URL(url).host)]);
});

describe.each(PACKAGES)('with the global dispatcher of %s', (_, undici) => {
  afterEach(() => undici.setGlobalDispatcher(new undici.Agent()));

  function use(dispatcher) {
    undici.setGlobalDispatcher(dispatcher);
    onTestFinished(() => dispatcher.close());
    return dispatcher;
  }

  test('a default Agent leaves calls on the fast way', async () => {
    const { url } = await startServer(mirror);
    use(new undici.Agent());
    expect(await usesUndici(() => fetch(url))).toBe(false);
  });

  test.each([
    ['options', () => new undici.Agent({ headersTimeout: 60_000 })],
    ['a factory', () => new undici.Agent({ factory: (origin) => new undici.Client(origin) })],
    ['an interceptor', () => new undici.Agent().compose(undici.interceptors.retry())],
    ['a subclass', () => new (class Agent extends undici.Agent {})()],
  ])('an Agent with %s gets the call', async (_, make) => {
    const { url } = await startServer(mirror);
    use(make());
    expect(await usesUndici(() => fetch(url))).toBe(true);
  });

  test('a MockAgent answers, and refuses what it does not know', async () => {
    const { url } = await startServer(mirror);
    const mock = use(new undici.MockAgent());
    mock.disableNetConnect();
    mock.get(url).intercept({ path: '/', method: 'POST' }).reply(200, 'mocked');
    expect(await (await fetch(url, { method: 'POST', body: 'rope' })).text()).toBe('mocked');
    await expect(fetch(`${url}/other`)).rejects.toThrow('fetch failed');
    await expect(fetch(new Request(url), { referrerPolicy: 'origin' })).rejects.toThrow('fetch failed');
  });

  test('a ProxyAgent carries every hop, and secrets stay with their origin', async () => {
    const [proxy, first, second] = [await httpProxy(), await startServer(mirror), await startServer(mirror)];
    use(new undici.ProxyAgent(proxy.url));
    const headers = { 'X-API-Key': 'secret', plain: 'kept' };
    const arrived = await (await fetch(`${first.url}/?to=${second.url}`, { headers })).json();
    expect([arrived['x-api-key'], arrived.plain, proxy.seen.length]).toEqual([undefined, 'kept', 2]);
  });

  test("an Agent's certificate authority counts, and a body is not redirected into cleartext", async () => {
    const [secure, plain] = [await startServer({ tls: certificate, handler: mirror }), await startServer(mirror)];
    use(new undici.Agent({ connect: { ca: certificate.cert } }));
    const url = `${secure.url}/?to=${plain.url}`;
    expect((await fetch(url)).status).toBe(200);
    await expect(fetch(url, { method: 'POST', body: 'secret' })).rejects.toMatchObject({
      cause: { code: 'ERR_BAD_REDIRECT' },
    });
  });

  test('a global origin resolves a path', async () => {
    const { url } = await startServer(mirror);
    undici.setGlobalOrigin(url);
    onTestFinished(() => undici.setGlobalOrigin(undefined));
    expect((await fetch('/a')).url).toBe(`${url}/a`);
  });
});

describe('a global fetch that is replaced', () => {
  afterEach(() => vi.unstubAllGlobals());

  test('by a mock function gets the call', async () => {
    const { url } = await startServer(mirror);
    const mock = vi.fn(async () => new Response('mocked'));
    vi.stubGlobal('fetch', mock);
    expect(await (await fetch(url)).text()).toBe('mocked');
    expect(mock.mock.calls).toEqual([[url]]);
  });

  test.each([
    ['Sinon', { isSinonProxy: true }],
    ['fetch-mock', { fetchMock: {} }],
  ])('by a function with the mark of %s gets the call', async (_, mark) => {
    const { url } = await startServer(mirror);
    vi.stubGlobal(
      'fetch',
      Object.assign(async () => new Response('mocked'), mark),
    );
    expect(await (await fetch(url)).text()).toBe('mocked');
  });

  test.each([
    ['by ours', () => fetch],
    ['by a wrapper of ours', (wrapper) => wrapper],
    ['by a mock that passes calls on to ours', (wrapper) => vi.fn(wrapper)],
  ])('%s makes no loop', async (_, make) => {
    const { url } = await startServer(mirror);
    const wrapper = async (...args) => fetch(...(await args));
    vi.stubGlobal('fetch', make(wrapper));
    expect([(await fetch(url)).status, (await globalThis.fetch(url)).status]).toEqual([200, 200]);
  });
});
