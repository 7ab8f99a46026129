import { once } from 'node:events';
import http2 from 'node:http2';
import { gzipSync } from 'node:zlib';
import { HttpClient } from 'pierhead';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../http2/sessions.js';
import { deferred } from '../support/servers.js';

/** A server of Node's that pushes `/style.css`, and a client that has made one request of it. */
async function requestWith(options, promised = {}) {
  const pushed = deferred();
  const server = http2.createServer().on('stream', (stream) => {
    if (!stream.pushAllowed) return stream.respond({ ':status': 204 });
    stream.pushStream({ ':path': '/style.css', accept: 'text/css', ...promised }, (_, push) => {
      pushed.resolve({ push: push.on('error', () => {}), closed: new Promise((resolve) => push.on('close', resolve)) });
      stream.end('page');
    });
  });
  const url = `http://127.0.0.1:${await listen(server)}`;
  const client = new HttpClient({ protocols: ['h2c'], ...options });
  onTestFinished(() => client.close({ timeout: 0 }));
  const response = await client.request(`${url}/page`);
  await response.text();
  return { url, client, response, pushed };
}

test('push is off without onPush', async () => expect((await requestWith({})).response.status).toBe(204));

test('an accepted push is a response, which outlives its parent and delays close()', async () => {
  const offered = deferred();
  const { url, client, pushed } = await requestWith({
    pool: { maxUsageCount: 1 },
    onPush: (push) => offered.resolve({ ...push, accepted: push.accept() }),
  });
  const { method, url: pushedUrl, parentUrl, headers, accepted } = await offered;
  expect([method, pushedUrl, parentUrl, headers.get('accept')]).toEqual([
    'GET',
    `${url}/style.css`,
    `${url}/page`,
    'text/css',
  ]);
  const closing = client.close();
  const { push } = await pushed;
  push.respond({ 'content-encoding': 'gzip' });
  push.end(gzipSync('body {}'));
  expect([(await accepted).url, await (await accepted).text()]).toEqual([pushedUrl, 'body {}']);
  await closing;
});

test('a push that is not accepted at once is cancelled', async () => {
  const offered = deferred();
  const { push, closed } = await (await requestWith({ onPush: offered.resolve })).pushed;
  await closed;
  expect(push.rstCode).toBe(http2.constants.NGHTTP2_CANCEL);
  await expect((await offered).accept()).rejects.toThrow('Call accept() before onPush returns');
});

test.each([{ ':authority': 'other.test' }, { ':scheme': 'https' }])('a push with %j is refused', async (promised) => {
  const offers = [];
  const { push, closed } = await (await requestWith({ onPush: (offer) => offers.push(offer) }, promised)).pushed;
  await closed;
  expect([push.rstCode, offers]).toEqual([http2.constants.NGHTTP2_PROTOCOL_ERROR, []]);
});

test("a push that never comes meets the client's timeouts", async () => {
  const accepted = deferred();
  await requestWith({ idleTimeout: 500, onPush: (push) => accepted.resolve(push.accept().catch((error) => error)) });
  expect(await accepted).toMatchObject({ code: 'ERR_IDLE_TIMEOUT' });
});

test('a listener that throws gives a warning, and the request goes on', async () => {
  const warned = once(process, 'warning');
  const { response } = await requestWith({
    onPush() {
      throw new Error('Adrift');
    },
  });
  expect([await response.text(), (await warned)[0].message]).toEqual(['page', 'onPush failed: Adrift']);
});
