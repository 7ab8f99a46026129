import { expect, test } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';

/** Uploads 512 MiB, and prints how many collections found the young generation nearly full meanwhile. */
const PROGRAM = `
import { GCProfiler } from 'node:v8';
import { HttpClient, Server } from 'pierhead';
const server = new Server({ async handler(request, response) { for await (const _ of request.body); response.end(); } });
await server.start();
const client = new HttpClient();
const piece = Buffer.alloc(2 ** 20);
const body = (async function* () { for (let count = 0; count < 512; count++) yield piece; })();
const profiler = new GCProfiler();
profiler.start();
await client.request(server.url, { method: 'POST', body });
const freed = ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
console.log(profiler.stop().statistics.filter((each) => each.gcType === 'Scavenge' && freed(each) > 12 * 2 ** 20).length);
await client.close();
await server.stop();`;

test.each([
  ['1', true],
  ['0', false],
])('with PIERHEAD_GC_HINT=%s, an upload sets off minor collections: %s', async (value, isEarly) => {
  // With a young generation that the transfer's own objects do not fill.
  const args = [...RUN_SOURCE, '--min-semi-space-size=16', '--input-type=module', '-e', PROGRAM];
  const { stdout } = await run(process.execPath, args, { env: { ...process.env, PIERHEAD_GC_HINT: value } });
  expect(Number(stdout) >= 12, stdout).toBe(isEarly);
});
