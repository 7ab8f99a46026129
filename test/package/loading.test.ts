import { expect, test } from 'vitest';
import { CONSUMER } from '../support/package.js';
import { run } from '../support/processes.js';

const PRELUDE = `
  import { createRequire } from 'node:module';
  const loaded = () => Object.keys(createRequire(import.meta.url).cache).map((file) => file.replaceAll('\\\\', '/'));`;

async function resultOf(program) {
  const args = ['--input-type=module', '-e', `${PRELUDE}${program}; process.exit();`];
  return JSON.parse((await run(process.execPath, args, { cwd: CONSUMER })).stdout);
}

test('importing loads no transport, and setting up a server does not load the client', async () => {
  const [imported, setUp] = await resultOf(`
    import { Server } from 'pierhead';
    const imported = loaded();
    new Server({ handler: () => false });
    console.log(JSON.stringify([imported, loaded()]))`);
  const transportsIn = (files) => new Set(files.flatMap((file) => /\/(\w+)\/transport\//.exec(file)?.[1] ?? []));
  expect([transportsIn(imported), transportsIn(setUp)]).toEqual([new Set(), new Set(['server'])]);
});

test.each(['http/1.1', 'h2c'])('requests over %s load no file, once the features are set up', async (protocol) => {
  const result = await resultOf(`
    import { cache, compress, HttpClient, router, Server } from 'pierhead';
    const routes = router().get('/', (request, response) => response.json('a'.repeat(5000)));
    const server = new Server({ handler: cache({}, compress({}, routes)) });
    await server.start();
    const client = new HttpClient({ protocols: ['${protocol}'] });
    const before = loaded();
    const text = await (await client.request(server.url)).json();
    await (await client.request(server.url + '/missing')).text();
    console.log(JSON.stringify([text.length, loaded().filter((file) => !before.includes(file))]))`);
  expect(result).toEqual([5000, []]);
});

test('timers and fetch that are replaced after the import do not stop a feature that is set up later', async () => {
  const result = await resultOf(`
    import timers from 'node:timers';
    import { Server } from 'pierhead';
    import { fetch } from 'pierhead/fetch';
    timers.setImmediate = () => {};
    globalThis.fetch = fetch;
    const server = new Server({ handler: (request, response) => response.end('served') });
    await server.start();
    const texts = [await (await fetch(server.url)).text(), await (await fetch('data:,inline')).text()];
    console.log(JSON.stringify(texts))`);
  expect(result).toEqual(['served', 'inline']);
});
