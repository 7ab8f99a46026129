import { once } from 'node:events';
import { readFile, symlink } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { freePort, ROOT } from '../support/processes.js';
import { answering, eventually, holding, isClosed, makeProject, oneLine } from './project.js';

const urlIn = ({ stdout }) => /Listening on (\S+)\/\n/.exec(stdout)[1];
const textAt = async (url) => (await fetch(url)).text();
const NODE = { program: process.execPath };

test.each([[[]], [['--workers=2']]])(
  'start returns when the app is ready, and stop after its drain, with %j',
  async (args) => {
    const { folder, pierhead, launch, write } = await makeProject({ 'app.ts': holding('v1') });
    const started = await pierhead(['start', '--port=0', '--log-file=logs/out.log', ...args]);
    expect(started).toMatchObject({ status: 0, stderr: '' });
    const url = urlIn(started);
    const slow = await fetch(`${url}/slow`);
    const stop = launch(['stop']);
    await eventually(async () => expect(await isClosed(url)).toBe(true));
    expect(stop.child.exitCode).toBe(null);
    await write({ release: '' });
    expect(await stop.ended).toEqual({
      status: 0,
      stdout: expect.stringMatching(/^Stopped process \d+\n$/),
      stderr: '',
    });
    expect(await readFile(join(folder, 'logs/out.log'), 'utf8')).toMatch(
      /GET \/slow 200[\s\S]*stop v1\n(?:.*\n)*Stopped\n$/,
    );
    expect(await slow.text()).toBe('held v1');
    expect(await pierhead(['stop'])).toEqual(oneLine(/No server that was started from this folder is running/));
  },
);

test('a server in the background has its arguments for Node, and redeploys', async () => {
  const { pierhead, write } = await makeProject({ 'app.ts': answering('[typeof gc, process.title]') });
  const url = urlIn(await pierhead(['start', '-p', '0', '--node-arg', '--expose-gc', '--node-arg=--title=pier']));
  expect(await textAt(url)).toBe('function,pier');
  await write({ 'app.ts': answering(2) });
  await eventually(async () => expect(await textAt(url)).toBe('2'));
});

test.each([
  [`\nthrow new Error('no database');`, [], /^pierhead: app\.ts:2: Error: no database\n$/],
  [`console.error('last words'); process.exit(7);`, [], /exited with status 7 before it was ready:\nlast words\n$/],
  [answering(1), ['--node-arg=--no-such-flag'], /before it was ready:\n.*bad option: --no-such-flag/],
  ['await new Promise(() => {});', ['--start-timeout=100'], /within startTimeout \(100 ms\)\n$/],
])('start fails with the error of %j %j', async (app, args, message) => {
  const { pierhead } = await makeProject({ 'app.ts': app });
  expect(await pierhead(['start', '--port=0', ...args])).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect((await pierhead(['stop'])).stderr).toContain('No server');
});

test('only the right key at the stop port stops a server, from any folder', async () => {
  const stopPort = await freePort();
  const { pierhead, serve } = await makeProject({
    'app.ts': answering(1),
    'pierhead.config.json': { stopPort, stopKey: 'é key' },
  });
  const { text, ended } = await serve();
  const elsewhere = await makeProject();
  expect(await pierhead(['stop', '--stop-key=wrong'])).toEqual(oneLine(/The stop key is wrong/));
  expect(await elsewhere.pierhead(['stop', `--stop-port=${stopPort}`])).toEqual(oneLine(/Give --stop-key/));
  for (const order of ['\r\nstop\r\n', 'é key\r\nhalt\r\n', 'x'.repeat(2000), 'GET / HTTP/1.1\r\n\r\n']) {
    expect(await textOf(connect(stopPort, '127.0.0.1').end(order))).toBe('Wrong key\r\n');
  }
  const silent = connect(stopPort, '127.0.0.1').on('error', () => {});
  await once(silent, 'connect');
  expect(await text()).toBe('1');
  const stopped = await elsewhere.pierhead(['stop', `--stop-port=${stopPort}`], {
    env: { PIERHEAD_STOP_KEY: 'é key' },
  });
  expect([stopped, (await ended).status]).toEqual([{ status: 0, stdout: 'Stopped\n', stderr: '' }, 0]);
});

test('the stop port is on loopback, whatever the host of the server', async () => {
  const stopPort = await freePort();
  await (await makeProject({ 'app.ts': answering(1) })).serve(['--host=127.0.0.2', `--stop-port=${stopPort}`]);
  expect(await textOf(connect(stopPort, '127.0.0.1').end('\n\n'))).toBe('Wrong key\r\n');
  await expect(once(connect(stopPort, '127.0.0.2'), 'connect')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});

test('stop leaves the servers of other folders alone, and passes on a failure to stop', async () => {
  const app = `export default { handle: (_, response) => response.end('up'), stop() { throw new Error('stuck'); } };`;
  const [mine, other] = [await makeProject({ 'app.ts': app }), await makeProject({ 'app.ts': app })];
  const urls = (await Promise.all([mine, other].map(({ pierhead }) => pierhead(['start', '--port=0'])))).map(urlIn);
  expect(await mine.pierhead(['stop', '--stop-key=guess'])).toEqual(oneLine(/The stop key is wrong/));
  expect(await mine.pierhead(['stop'])).toEqual(oneLine(/ended, but not cleanly: app\.ts:1: Error: stuck/));
  expect([await isClosed(urls[0]), await textAt(urls[1])]).toEqual([true, 'up']);
});

describe('start -- command', () => {
  const CHECK = `const url = process.env.PIERHEAD_URL;
    console.log('got', url ? await (await fetch(url)).text() : 'no server', process.argv.slice(2).join('|'));
    process.exitCode = Number(process.argv[2]);`;
  const FILES = {
    'app.ts': holding('v1'),
    'check.mjs': CHECK,
    'package.json': { scripts: { test: 'node check.mjs 0' } },
  };

  test.each([
    [['npm', 'test'], 0, /got v1 0\n/],
    [['node', 'check.mjs', '3', 'a b', '$HOME', '--help'], 3, /got v1 3\|a b\|\$HOME\|--help\n/],
    [['node', '-e', 'process.kill(process.pid, "SIGTERM")'], 143, /start v1/],
    [['no-such-program'], 127, /Cannot run "no-such-program": there is no such program/],
  ])('runs %j, stops, and exits with %i', async (command, status, output) => {
    const result = await (await makeProject(FILES)).pierhead(['start', '--port=0', '--', ...command]);
    expect(result.stdout + result.stderr).toMatch(output);
    expect(result).toMatchObject({ status, stdout: expect.stringMatching(/stop v1\nStopped\n$/) });
  });

  test('does not run the command if the app fails', async () => {
    const { pierhead } = await makeProject({ ...FILES, 'app.ts': 'const;' });
    expect(await pierhead(['start', '--port=0', '--', 'node', 'check.mjs'])).toEqual(oneLine(/app\.ts:1/));
  });

  test('passes a signal on to the command, and then stops the server', async () => {
    const command = ['node', '-e', 'console.log("waiting"); setInterval(() => {}, 1000)'];
    const { child, next, ended } = (await makeProject(FILES)).launch(['start', '--port=0', '--', ...command]);
    await next(/^waiting/m);
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ status: 143, stdout: expect.stringContaining('stop v1') });
  });

  test('runs the command alone if the server is skipped', async () => {
    const result = await (await makeProject(FILES)).pierhead(['start', '--skip', '--', 'node', 'check.mjs', '4']);
    expect(result).toEqual({ status: 4, stdout: 'Skipped start: skip is set\ngot no server 4\n', stderr: '' });
  });
});

test.each(['run', 'start', 'stop'])('%s can be skipped or excluded', async (command) => {
  const { pierhead, write } = await makeProject({ 'app.ts': 'const;' });
  const skipped = (reason) => ({ status: 0, stdout: `Skipped ${command}: ${reason}\n`, stderr: '' });
  expect(await pierhead([command, '--skip'])).toEqual(skipped('skip is set'));
  expect(await pierhead([command], { env: { PIERHEAD_SKIP: 'true' } })).toEqual(skipped('skip is set'));
  expect((await pierhead([command, '--no-skip'], { env: { PIERHEAD_SKIP: '1' } })).status).toBe(1);
  await write({ 'pierhead.config.json': { excludedCommands: [command] } });
  expect(await pierhead([command], { env: { PIERHEAD_SKIP: 'false' } })).toEqual(skipped('it is in excludedCommands'));
  expect((await pierhead([command === 'run' ? 'stop' : 'run'])).status).toBe(1);
});

describe('the start function', () => {
  test('resolves to a server, or rejects with the reason', async () => {
    const { pierhead } = await makeProject({
      'shop/app.ts': answering('process.env.WORD'),
      'bad.ts': '\nconst;',
      'main.cjs': `const { start } = require('pierhead/cli');
        (async () => {
          const server = await start({ cwd: 'shop', port: 0, contextPath: '/a', env: { WORD: 'hi' }, logFile: 'log' });
          const results = [await (await fetch(server.url + '/')).text(), server.urls.length, process.env.WORD];
          await server.stop();
          await server.stop();
          for (const options of [{ app: 'bad.ts' }, { prot: 1 }, { server: { onError() {} } }]) {
            results.push(await start(options).catch((error) => error.code + ' ' + error.message));
          }
          console.log(JSON.stringify([...results, await start({ skip: true })]));
        })();`,
    });
    const { stdout } = await pierhead(['main.cjs'], NODE);
    expect(JSON.parse(stdout.split('\n').at(-2))).toEqual([
      ...['hi', 1, null],
      expect.stringMatching(/^ERR_START_FAILED .*bad\.ts:2: /),
      expect.stringMatching(/^ERR_INVALID_ARGUMENT start has no option "prot"/),
      expect.stringMatching(/^ERR_INVALID_ARGUMENT The option server of start must be what JSON can hold/),
      null,
    ]);
  });

  test('leaves no server behind a process that forgets it', async () => {
    const main = `import { start } from 'pierhead/cli'; await start({ port: 0 });`;
    const { pierhead } = await makeProject({ 'app.ts': holding('v1'), 'main.mjs': main });
    expect(await pierhead(['main.mjs'], NODE)).toMatchObject({ status: 0, stdout: expect.stringContaining('stop v1') });
  });

  test("serves as Vitest's global set-up, as the manual has it", async () => {
    const manual = await readFile(join(ROOT, 'docs/command.md'), 'utf8');
    const examples = [...manual.matchAll(/^```\w+\n\/\/ (test\/\S+|vitest\S+)\n(.*?)^```$/gms)];
    const files = Object.fromEntries(examples.map(([, name, code]) => [name, code]));
    const { folder, pierhead } = await makeProject({
      ...files,
      'src/app.ts': answering('"Ahoy"'),
      'node_modules/.keep': '',
      'package.json': { type: 'module' },
    });
    await symlink(join(ROOT, 'node_modules/vitest'), join(folder, 'node_modules/vitest'));
    const result = await pierhead(['node_modules/vitest/vitest.mjs', 'run'], { ...NODE, env: { NO_COLOR: '1' } });
    expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/1 passed[\s\S]*Stopped/) });
  });
});
