import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { realmFile } from 'pierhead/handlers';
import { expect, onTestFinished, test } from 'vitest';
import { INSTALLED } from '../support/package.js';
import { ROOT } from '../support/processes.js';
import { answering, BIN, makeProject, oneLine } from './project.js';

const manifest = JSON.parse(await readFile(join(INSTALLED, 'package.json'), 'utf8'));

test('--version, and help for the program and for each command', async () => {
  const { pierhead } = await makeProject();
  expect(await pierhead(['--version'])).toEqual({ status: 0, stdout: `${manifest.version}\n`, stderr: '' });
  const general = await pierhead(['--help']);
  expect([await pierhead([]), await pierhead(['help'])]).toEqual([general, general]);
  for (const command of ['run', 'start', 'stop', 'hash-password']) {
    const help = await pierhead([command, '--help']);
    expect(general.stdout).toContain(`\n  ${command} `);
    expect(help).toEqual({ status: 0, stdout: expect.stringContaining(`Usage: pierhead ${command} `), stderr: '' });
    expect(await pierhead(['help', command])).toEqual(help);
  }
});

test('the manual has every flag', async () => {
  const { stdout } = await (await makeProject()).pierhead(['start', '--help']);
  const manual = await readFile(join(ROOT, 'docs/command.md'), 'utf8');
  const flags = stdout.match(/--[a-z-]+/g);
  expect(flags).toContain('--no-watch');
  expect(flags.filter((flag) => !manual.includes(`\`${flag}`))).toEqual([]);
});

test.each([
  ['rnu', /no command "rnu"\. Did you mean "run"/],
  ['--port 1 run', /A command must come before "--port"/],
  ['run --prot 1', /run has no flag "--prot"\. Did you mean "--port"/],
  ['stop --https', /stop has no flag "--https"\. See pierhead stop --help/],
  ['run --port', /--port needs a value/],
  ['run --host --https', /--host needs a value/],
  ['run --host=', /--host must be a host name/],
  ['run --port 65536', /--port must be a whole number from 0 to 65535, not 65536/],
  ['run --workers two', /--workers must be a whole number .* not "two"/],
  ['run --reload often', /--reload must be one of "automatic", "manual"/],
  ['run --scan-interval -1', /--scan-interval must be a number of milliseconds/],
  ['run --https=maybe', /--https must be true or false/],
  ['run --context-path shop', /--context-path must be a path that begins with "\/"/],
  ['run --env A', /--env must be NAME=value/],
  ['run --excluded-command walk', /--excluded-command must be one of "run", "start", "stop", not "walk"/],
  ['run my app.ts', /takes one app, and "app.ts" is a second/],
  ['run -- npm test', /run takes nothing after --/],
  ['start --', /A command must follow --/],
])('pierhead %s is refused in one line', async (line, message) => {
  expect(await (await makeProject()).pierhead(line.split(' '))).toEqual(oneLine(message, 2));
});

test.each([
  ['gone.ts', /^pierhead: gone\.ts: there is no such file or folder/],
  ['app.ts --config gone.json', /gone\.json: there is no such file/],
  ['app.ts --dotenv gone.env', /gone\.env: there is no such file/],
  ['app.ts --resources gone', /gone: there is no such folder/],
  ['app.ts --scan-target gone', /gone: this scan target does not exist/],
  ['app.ts --request-log app.ts/log', /app\.ts\/log: the log cannot be written/],
  ['app.ts --compliance LAX', /"LAX"/],
  ['named.ts', /named\.ts: the default export must be a handler, an object with fetch, or .* app, but there is none/],
  ['notes.txt', /notes\.txt: only TypeScript, JavaScript and JSON/],
  ['library', /library: this package has no module/],
  ['hang.ts --start-timeout 100', /did not start within startTimeout \(100 ms\)/],
  ['app.ts --config hang.ts', /top-level await .* will never happen/],
])('pierhead run %s fails in one line', async (line, message) => {
  const { pierhead } = await makeProject({
    'app.ts': answering(1),
    'named.ts': 'export const app = () => {};',
    'notes.txt': '',
    'library/package.json': {},
    'hang.ts': 'await new Promise(() => {});',
  });
  expect(await pierhead(['run', '--port=0', ...line.split(' ')])).toEqual(oneLine(message));
});

test.each(['run --port', 'start --port', 'run --workers 2 --port', 'start --port 0 --stop-port'])(
  'pierhead %s, with a busy port, fails in one line',
  async (line) => {
    const occupant = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => occupant.close());
    await once(occupant, 'listening');
    const { port } = occupant.address();
    const { pierhead } = await makeProject({ 'app.ts': answering(1) });
    expect(await pierhead([...line.split(' '), `${port}`])).toEqual(
      oneLine(new RegExp(`127.0.0.1:${port}: it is in use`)),
    );
  },
);

test('hash-password gives a realm file its credential', async () => {
  const { folder, pierhead, write } = await makeProject();
  const fromArgument = await pierhead(['hash-password', 'pâté, please']);
  const fromInput = await pierhead(['hash-password'], { input: '\ufeffpâté, please\r\n' });
  await write({ realm: `ada: ${fromArgument.stdout}bob: ${fromInput.stdout}` });
  const users = realmFile(join(folder, 'realm'));
  expect(fromInput.stdout).toMatch(/^SCRYPT:\S+\n$/);
  for (const name of ['ada', 'bob']) expect(await users.login(name, 'pâté, please')).toMatchObject({ name });
  expect(await pierhead(['hash-password'])).toEqual(oneLine(/not empty/));
  expect(await pierhead(['hash-password'], { input: 'a\nb\n' })).toEqual(oneLine(/must hold one line/));
});

test('colour is for a terminal, unless NO_COLOR is set', async () => {
  const { pierhead } = await makeProject({ 'terminal.cjs': 'process.stderr.isTTY = true;' });
  const errorOf = async (args, env) =>
    (await pierhead([...args, BIN, 'rnu'], { program: process.execPath, env: { TERM: 'xterm', ...env } })).stderr;
  expect(await errorOf(['-r', './terminal.cjs'])).toContain('\x1b[31m');
  expect(await errorOf(['-r', './terminal.cjs'], { NO_COLOR: '1' })).toMatch(/^pierhead: There/);
  expect(await errorOf([])).toMatch(/^pierhead: There/);
});

test('importing the library loads only the small packages that it needs at once, and none of the command', async () => {
  // Only generated code that has a pattern imports the matcher.
  const names = Object.keys(manifest.exports).filter(
    (path) => !['./package.json', './constants/patterns'].includes(path),
  );
  const { pierhead } = await makeProject({
    'hooks.mjs': `import { writeSync } from 'node:fs';
      export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`,
    'main.mjs': `import { createRequire, register } from 'node:module';
      register('./hooks.mjs', import.meta.url);
      for (const name of ${JSON.stringify(names)}) await import('pierhead' + name.slice(1));
      console.log(Object.keys(createRequire(import.meta.url).cache).join('\\n'));`,
  });
  const { stdout } = await pierhead(['main.mjs'], { program: process.execPath });
  const packages = [...stdout.matchAll(/node_modules\/([^/]+)/g)].map(([, name]) => name);
  expect(new Set(packages)).toEqual(new Set(['pierhead', 'lru-cache', '@opentelemetry']));
  const files = stdout.split('\n').filter((line) => line.startsWith(INSTALLED));
  const code = (await Promise.all(files.map((file) => readFile(file, 'utf8')))).join('');
  expect(['class HttpParser', 'HttpParser = class'].some((text) => code.includes(text))).toBe(true);
  expect(code).not.toContain('maxArchiveSize');
});
