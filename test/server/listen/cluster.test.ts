import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort, RUN_SOURCE, startProcess } from '../../support/processes.js';
import { connectRaw } from '../../support/raw-client.js';

async function startCluster(size, policy = 'rr') {
  const port = await freePort();
  const env = { ...process.env, PORT: port, NODE_CLUSTER_SCHED_POLICY: policy };
  const primary = startProcess(process.execPath, [...RUN_SOURCE, 'test/server/listen/fixtures/primary.js'], { env });
  const order = (line) => primary.child.stdin.write(`${line}\n`);
  const ids = Array.from({ length: size }, (_, index) => index + 1);
  for (const _id of ids) order('fork');
  for (const id of ids) await primary.waitFor(new RegExp(`worker ${id} listens`));
  return { url: `http://127.0.0.1:${port}`, port, order, waitFor: primary.waitFor };
}

const getOnce = async (url) => text((await once(http.get(url, { agent: false }), 'response'))[0]);

test('workers share a port, and replacing them under load fails no request', async () => {
  const { url, order, waitFor } = await startCluster(3);
  const answeredBy = new Set();
  for (let count = 0; answeredBy.size < 3 && count < 100; count++) answeredBy.add(await getOnce(url));
  expect([...answeredBy].sort()).toEqual(['1', '2', '3']);

  let isLoaded = true;
  const load = Array.from({ length: 8 }, async () => {
    while (isLoaded) await getOnce(url);
  });
  const replace = async () => {
    order('terminate 1');
    await waitFor(/worker 1 exited with 0/);
    order('disconnect 2');
    await waitFor(/worker 2 exited with 0/);
    isLoaded = false;
  };
  await Promise.all([replace(), ...load]);
  expect(await getOnce(url)).toBe('3');
});

describe.each(['rr', 'none'])('with the scheduling policy %s', (policy) => {
  test.each(['terminate', 'disconnect'])('%s drains a worker, and stops its handler', async (how) => {
    const { url, port, order, waitFor } = await startCluster(1, policy);
    const idle = await connectRaw(port);
    await idle.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    await idle.responses(1);
    const [slow] = await once(http.get(`${url}/slow`), 'response');
    const stream = http2.connect(url).request({ ':path': '/slow' });
    await once(stream, 'response');

    order(`${how} 1`);
    expect(await Promise.all([text(slow), text(stream)])).toEqual(['begun, 1', 'begun, 1']);
    await idle.ended;
    await waitFor(/handler 1 stopped.*worker 1 exited with 0/s);
  });
});

// Not `rr` with `disconnect`: the primary then closes the queue of the last worker itself.
test.each([
  ['rr', 'terminate'],
  ['none', 'terminate'],
  ['none', 'disconnect'],
])('with the policy %s, the last worker answers what was waiting for it at %s', async (policy, how) => {
  const { port, order, waitFor } = await startCluster(1, policy);
  const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
  const keptAlive = await connectRaw(port);
  await keptAlive.send(GET);
  await keptAlive.responses(1);
  const pid = Number((await waitFor(/as process (\d+)\./))[1]);
  let isFrozen = process.kill(pid, 'SIGSTOP');
  onTestFinished(() => isFrozen && process.kill(pid, 'SIGKILL'));
  const queued = await Promise.all(Array.from({ length: 20 }, () => connectRaw(port)));
  await Promise.all([keptAlive, ...queued].map((client) => client.send(GET)));
  order(`${how} 1`);
  await waitFor(new RegExp(`sent ${how}`));
  isFrozen = !process.kill(pid, 'SIGCONT');
  expect(await keptAlive.responses(2)).toHaveLength(2);
  expect(await Promise.all(queued.map(({ ended }) => ended))).toEqual(
    queued.map(() => expect.stringMatching(/\r\n1$/)),
  );
  await waitFor(/worker 1 exited with 0/);
});
