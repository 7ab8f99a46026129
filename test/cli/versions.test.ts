import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { answering, makeProject, serveProject } from './project.js';

test('a named stop export is called once for each version, after its handler has stopped', async () => {
  const app = (name) => `
    export function stop() { console.log('named ${name}'); }
    export default { handle() {}, stop() { console.log('handler ${name}'); } };`;
  const { write, next, child, ended } = await serveProject({ 'app.ts': app('one') });
  await write({
    'app.ts': 'export const stop = () => console.log("named two"); export default { handle() {}, stop };',
  });
  await next(/named one/);
  child.kill('SIGTERM');
  expect((await ended).stdout.match(/^(?:named|handler) \w+/gm)).toEqual(['handler one', 'named one', 'named two']);
});

test('the loops of an old version end, but a single timeout fires and a kept object goes on working', async () => {
  const old = `
    import { setInterval as every } from 'node:timers';
    import { setInterval as ticks, setTimeout as sleep } from 'node:timers/promises';
    const counts = (globalThis.counts = { interval: 0, loop: 0, wrapped: 0, sleep: 0, iterator: 0 });
    every(() => counts.interval++, 5);
    (function loop() { counts.loop++; setTimeout(loop, 5); })();
    (async () => { for (;;) { counts.wrapped++; await new Promise((resolve) => setTimeout(resolve, 5)); } })();
    (async () => { for (;;) { counts.sleep++; await sleep(5); } })();
    (async () => { for await (const _ of ticks(5)) counts.iterator++; })();
    globalThis.wait = (time) => new Promise((resolve) => setTimeout(resolve, time));
    export const stop = () => void setTimeout(() => console.log('single'), 100);
    ${answering('1')}`;
  const { write, next, text } = await serveProject({ 'app.ts': old });
  await write({
    'app.ts': `export default async (request, response) => {
      const before = { ...globalThis.counts };
      await globalThis.wait(50);
      response.json([before, globalThis.counts]);
    };`,
  });
  await next(/single/);
  const [before, after] = JSON.parse(await text());
  expect(Math.min(...Object.values(before))).toBeGreaterThan(0);
  expect(after).toEqual(before);
});

test('sessions in memory outlive a redeploy and a failed one, each with its own cookie', async () => {
  const app = (order, extra = '') => `
    import { router } from 'pierhead';
    import { sessions } from 'pierhead/handlers';
    const count = async (request, response) => {
      const session = await request.session();
      session.set('visits', (session.get('visits') ?? 0) + 1);
      response.end(String(session.get('visits')));
    };
    const app = router();
    for (const name of ${JSON.stringify(order)}) app.get('/' + name, sessions({ cookie: { name } }, count));
    ${extra}
    export const stop = () => console.log('stopped ${order}');
    export default app;`;
  const { url, text, write, next, nextError } = await serveProject({ 'app.ts': app(['a', 'b']) });
  const [cookie] = (await fetch(`${url}/a`)).headers.get('set-cookie').split(';');
  await write({ 'app.ts': app(['a'], 'throw new Error("broken");') });
  await nextError(/broken/);
  await write({ 'app.ts': app(['b', 'a']) });
  await next(/stopped a,b/);
  expect(await text('/a', { headers: { cookie } })).toBe('2');
  expect(await text('/b', { headers: { cookie: cookie.replace('a=', 'b=') } })).toBe('1');
});

test.each(
  Object.entries({
    express: (word) =>
      `import express from 'express'; export default express().get('/', (req, res) => res.send('${word}'));`,
    koa: (word) => `import Koa from 'koa'; export default new Koa().use((context) => { context.body = '${word}'; });`,
    fastify: (word) => `import Fastify from 'fastify';
      export default Fastify().register(async (app) => void app.get('/', async () => '${word}'));`,
  }),
)('an app of %s is served and redeployed', async (name, app) => {
  const project = await makeProject({ 'app.ts': app('one'), 'node_modules/.keep': '' });
  await symlink(join(ROOT, 'node_modules', name), join(project.folder, 'node_modules', name), 'junction');
  const { text, save } = await project.serve();
  expect(await text()).toBe('one');
  await save({ 'app.ts': app('two') });
  expect(await text()).toBe('two');
});
