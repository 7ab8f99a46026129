import { expect, test } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';

const hasGlibc = process.report.getReport().header.glibcVersionRuntime !== undefined;
const MIB = 2 ** 20;

/** Takes an upload. Then it prints how much the heap grows for blocks that glibc would at first map one by one. */
const PROGRAM = `
import { readFileSync } from 'node:fs';
import { HttpClient, Server } from 'pierhead';
const server = new Server({ async handler(request, response) { for await (const _ of request.body); response.end(); } });
await server.start();
const client = new HttpClient();
const body = (async function* () { for (let count = 0; count < 64; count++) yield Buffer.alloc(${MIB}); })();
await client.request(server.url, { method: 'POST', body });
await client.close();
await server.stop();
gc();
await new Promise(setImmediate);
gc();
const heapSize = () =>
  [...readFileSync('/proc/self/maps', 'utf8').matchAll(/^(\\w+)-(\\w+).*\\[heap\\]$/gm)]
    .reduce((sum, [, start, end]) => sum + parseInt(end, 16) - parseInt(start, 16), 0);
const before = heapSize();
globalThis.blocks = Array.from({ length: 10 }, () => Buffer.allocUnsafeSlow(20 * ${MIB}));
console.log(heapSize() - before);`;

test.runIf(hasGlibc).each([
  ['1', process.versions.node.startsWith('20.')],
  ['0', false],
])('with PIERHEAD_MALLOC_HINT=%s, bulk reads raise the threshold of glibc: %s', async (value, isRaised) => {
  const args = [
    ...RUN_SOURCE,
    '--expose-gc',
    '--no-concurrent-array-buffer-sweeping',
    '--input-type=module',
    '-e',
    PROGRAM,
  ];
  const { stdout } = await run(process.execPath, args, { env: { ...process.env, PIERHEAD_MALLOC_HINT: value } });
  expect(Number(stdout) > 100 * MIB).toBe(isRaised);
});
