import { describe, expect, test } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';

/** Sends 512 MiB, and prints how many collections found the young generation nearly full meanwhile. */
const programFor = (handler, send) => `
import { GCProfiler } from 'node:v8';
import { HttpClient, Server } from 'pierhead';
import { webSocket } from 'pierhead/handlers';
const server = new Server({ handler: ${handler} });
await server.start();
const client = new HttpClient();
const piece = Buffer.alloc(2 ** 19);
const pieces = (async function* () { for (let count = 0; count < 1024; count++) yield piece; })();
const profiler = new GCProfiler();
profiler.start();
${send}
const freed = ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
console.log(profiler.stop().statistics.filter((each) => each.gcType === 'Scavenge' && freed(each) > 12 * 2 ** 20).length);
await client.close();
await server.stop();`;

describe.each([
  [
    'an upload',
    'async (request, response) => { for await (const _ of request.body); response.end(); }',
    `await client.request(server.url, { method: 'POST', body: pieces });`,
  ],
  [
    'an upload to a server that does not count its reads',
    '() => {}',
    `const sink = (await import('node:http')).createServer((req, res) => req.resume().on('end', () => res.end()));
     await (await import('node:events')).once(sink.listen(0, '127.0.0.1').unref(), 'listening');
     await client.request('http://127.0.0.1:' + sink.address().port, { method: 'POST', body: pieces });`,
  ],
  [
    'a run of large WebSocket messages',
    'webSocket({}, async (socket) => { for await (const _ of socket); })',
    'const socket = await client.webSocket(server.url); for await (const each of pieces) await socket.send(each);',
  ],
])('%s', (_, handler, send) => {
  test.each([
    ['1', true],
    ['0', false],
  ])('with PIERHEAD_GC_HINT=%s, sets off minor collections: %s', async (value, isEarly) => {
    // With a young generation that the transfer's own objects do not fill.
    const args = [...RUN_SOURCE, '--min-semi-space-size=16', '--input-type=module', '-e', programFor(handler, send)];
    const { stdout } = await run(process.execPath, args, { env: { ...process.env, PIERHEAD_GC_HINT: value } });
    expect(Number(stdout) >= 12, stdout).toBe(isEarly);
  });
});
