import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { EventEmitter } from 'node:events';
import { HttpClient } from 'pierhead';
import { createDispatcher, createFetch, fetch } from 'pierhead/fetch';
import * as undici from 'undici';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { httpProxy } from '../client/proxy-peers.js';
import { RUN_SOURCE, run } from '../support/processes.js';
import { startServer } from '../support/servers.js';

async function mirror(request, response) {
  if (request.query.has('to')) return response.redirect(request.query.get('to'), 307);
  response.json({ ...request.headers.toObject(), body: await request.text() });
}

function closing(resource) {
  onTestFinished(() => resource.close());
  return resource;
}

function mockAgent(url, text) {
  const mock = closing(new undici.MockAgent());
  mock.disableNetConnect();
  mock.get(url).intercept({ path: '/' }).reply(200, text).persist();
  return mock;
}

describe.each([
  ['fetch', () => fetch],
  ['createFetch', () => createFetch(closing(new HttpClient()))],
])('%s with a Request', (_, make) => {
  test("goes to the Request's mock, unless the call names another", async () => {
    const { url } = await startServer(mirror);
    const request = new Request(url, { dispatcher: mockAgent(url, 'own') });
    const calls = [[request], [new Request(request)], [request, { referrerPolicy: 'origin' }]];
    for (const args of calls) expect(await (await make()(...args)).text()).toBe('own');
    expect(await (await make()(request, { dispatcher: mockAgent(url, 'call') })).text()).toBe('call');
  });

  test("goes through the Request's proxy once for each hop, and secrets stay with their origin", async () => {
    const [proxy, first, second] = [await httpProxy(), await startServer(mirror), await startServer(mirror)];
    const dispatcher = createDispatcher(closing(new HttpClient({ proxy: proxy.url })));
    const init = { dispatcher, method: 'PUT', body: 'rope', headers: { 'X-API-Key': 'secret' } };
    const arrived = await (await make()(new Request(`${first.url}/?to=${second.url}`, init))).json();
    expect([arrived.body, arrived['x-api-key'], proxy.seen.length]).toEqual(['rope', undefined, 2]);
  });

  test('that has no dispatcher is sent once, whole, and not by undici', async () => {
    const [handler, listener, { init }] = [vi.fn(mirror), vi.fn(), EventEmitter];
    const { url } = await startServer(handler);
    subscribe('undici:request:create', listener);
    onTestFinished(() => void unsubscribe('undici:request:create', listener));
    for (const body of [undefined, 'rope', new Blob(['rope']).stream()]) {
      const response = await make()(new Request(url, { method: 'PUT', body, duplex: 'half' }));
      expect((await response.json()).body).toBe(body ? 'rope' : '');
    }
    expect([handler.mock.calls.length, listener.mock.calls.length, EventEmitter.init]).toEqual([3, 0, init]);
  });
});

test("a Request's dispatcher goes before the global one", async () => {
  const { url } = await startServer(mirror);
  undici.setGlobalDispatcher(mockAgent(url, 'global'));
  onTestFinished(() => undici.setGlobalDispatcher(new undici.Agent()));
  expect(await (await fetch(new Request(url, { dispatcher: mockAgent(url, 'own') }))).text()).toBe('own');
  expect(await (await fetch(new Request(url))).text()).toBe('global');
});

test('a wrapper that was the global fetch first sees one call, and the dispatcher still counts', async () => {
  const { url } = await startServer(mirror);
  const script = `const original = fetch;
    let calls = 0;
    globalThis.fetch = async (...args) => (calls++, original(...(await args)));
    const ours = await import('pierhead/fetch');
    const dispatcher = { dispatch() { throw new Error('reached'); } };
    const error = await ours.fetch(new Request('${url}', { dispatcher })).catch((thrown) => thrown);
    console.log(error.cause?.message, String(calls));`;
  const { stdout } = await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', script]);
  expect(stdout.trim()).toBe('reached 1');
});
