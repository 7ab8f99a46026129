import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { answering, eventually, isRunning, makeProject, serveProject } from './project.js';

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

test.each(['() => {}', '{ handle() {} }'])('the stop export of CommonJS is called once, on %s', async (app) => {
  const { child, ended } = await serveProject({
    'app.cjs': `module.exports = ${app};\nmodule.exports.stop = () => console.log('closing');`,
  });
  child.kill('SIGTERM');
  expect((await ended).stdout.match(/closing/g)).toEqual(['closing']);
});

test('an old version ends with its loops and its globals, but a timeout that is due soon fires', async () => {
  const { write, next, text } = await serveProject({
    'app.ts': `globalThis.kept = 1;
      setInterval(() => {}, 5);
      export const stop = () => void setTimeout(() => console.log('single'), 100);
      ${answering('process.pid')}`,
  });
  const pid = Number(await text());
  await write({ 'app.ts': answering('globalThis.kept') });
  await next(/single/);
  expect(await text()).toBe('undefined');
  await eventually(() => expect(isRunning(pid)).toBe(false));
});

describe('workers share, and a reload keeps,', () => {
  const ONCE = { connection: 'close' };
  const WORKERS = ['--workers=2', '--no-watch', '--quiet'];

  test('sessions in memory, with no change lost', async () => {
    const app = `import { sessions } from 'pierhead/handlers';
      export default sessions({}, async (request, response) => {
        const count = await (await request.session()).update('count', (count = 0) => count + 1);
        response.json({ count, pid: process.pid });
      });`;
    const { url, child, next } = await serveProject({ 'app.ts': app }, WORKERS);
    const [cookie] = (await fetch(url, { headers: ONCE })).headers.get('set-cookie').split(';');
    const visit = async () => (await fetch(url, { headers: { ...ONCE, cookie } })).json();
    const answers = await Promise.all(Array.from({ length: 20 }, visit));
    expect(new Set(answers.map(({ pid }) => pid)).size).toBe(2);
    expect(answers.map(({ count }) => count).sort((a, b) => a - b)).toEqual(answers.map((_, index) => index + 2));
    child.kill('SIGHUP');
    await next(/Redeployed/);
    expect((await visit()).count).toBe(22);
  });

  test('the counts of a rate limit, each limit its own', async () => {
    const app = `import { router } from 'pierhead';
      import { rateLimit } from 'pierhead/handlers';
      const limited = () => rateLimit({ limit: 3, window: 600_000 }, (_, response) => response.end());
      export default router().get('/a', limited()).get('/b', limited());`;
    const { url, child, next } = await serveProject({ 'app.ts': app }, WORKERS);
    const statusOf = async (path) => (await fetch(url + path, { headers: ONCE })).status;
    expect((await Promise.all(Array(6).fill('/a').map(statusOf))).sort()).toEqual([200, 200, 200, 429, 429, 429]);
    child.kill('SIGHUP');
    await next(/Redeployed/);
    expect([await statusOf('/a'), await statusOf('/b')]).toEqual([429, 200]);
  });
});

test('a memory store keeps its limits', async () => {
  const { url } = await serveProject({
    'app.ts': `import { sessions } from 'pierhead/handlers';
      const store = { name: 'memory', options: { maxSessions: 1, maxTotalSize: Infinity } };
      export default sessions({ store }, async (request, response) => response.json(await (await request.session()).update('a', () => 1)));`,
  });
  expect([(await fetch(url)).status, (await fetch(url)).status]).toEqual([200, 503]);
});

test('the sessions of two apps stay apart', async () => {
  const { url, text } = await serveProject({
    'pierhead.config.json': { contextPath: '/shop', apps: [{ app: 'staff.ts', contextPath: '/staff' }] },
    'count.ts': `import { sessions } from 'pierhead/handlers';
      export const count = () => sessions({}, async (request, response) =>
        response.json(await (await request.session()).update('count', (count = 0) => count + 1)));`,
    'app.ts': `import { count } from './count.js'; export default count();`,
    'staff.ts': `import { count } from './count.js'; export default count();`,
  });
  const headers = { cookie: (await fetch(`${url}/`)).headers.get('set-cookie').split(';')[0] };
  expect([await text('/', { headers }), await text('/../staff/', { headers })]).toEqual(['2', '1']);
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
