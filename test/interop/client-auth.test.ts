import { expect, test } from 'vitest';
import { makeClient, times } from '../client/peers.js';
import { startProcess } from '../support/processes.js';

const JARS = ['servlet-api', ...['server', 'security', 'http', 'io', 'util'].map((name) => `jetty9-${name}`)];

test('Jetty 9 accepts our Digest: with a body, concurrently, and past a stale nonce', async () => {
  const classPath = JARS.map((name) => `/usr/share/java/${name}.jar`).join(':');
  const jetty = startProcess('java', ['-cp', classPath, 'test/interop/DigestPeer.java']);
  const url = `http://127.0.0.1:${(await jetty.waitFor(/Listening on port (\d+)\./))[1]}`;
  const auth = { scheme: 'digest', username: 'ann', password: 'open sesame' };
  let challenges = 0;
  const client = makeClient({ auth, onHeaders: ({ response }) => response.status === 401 && challenges++ });
  const post = async (body) => (await client.request(`${url}/a%20b?c=d,e`, { method: 'POST', body })).text();

  expect(await post('first')).toBe('ann:first');
  expect(await times(8, (index) => post(`${index}`))).toEqual(await times(8, (index) => `ann:${index}`));
  expect(challenges).toBe(1);
  for (let round = 0; round < 12; round++) expect(await post('later')).toBe('ann:later');
  expect(challenges).toBe(2);
  expect((await client.request(url, { auth: { ...auth, password: 'wrong' } })).status).toBe(401);
});
