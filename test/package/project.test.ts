import { cp, mkdir, readFile, rm, symlink } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { answering, makeProject } from '../cli/project.js';
import { endpoints } from '../client/upstreams/fleet.js';
import { INSTALLED, npm } from '../support/package.js';
import { ROOT, run, startProcess } from '../support/processes.js';
import { AUDIENCE, bearer, listen, startIssuer } from '../support/token-issuer.js';

const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
const TOOLS = ['handlebars', 'ajv'];

/** A project with its own copy of the installed package, and these packages beside it. */
async function projectWith(packages, files) {
  const project = await makeProject(files);
  const modules = join(project.folder, 'node_modules');
  await cp(INSTALLED, join(modules, 'pierhead'), { recursive: true });
  await mkdir(join(modules, '@types'));
  for (const name of packages) await symlink(join(ROOT, 'node_modules', name), join(modules, name), 'junction');
  const program = join(modules, 'pierhead/dist/bin.cjs');
  return { ...project, program, codegen: (...args) => project.pierhead(['codegen', ...args], { program }) };
}

async function example(name, packages = []) {
  const project = await projectWith([...TOOLS, '@types/node', ...packages]);
  const source = join(ROOT, 'examples', name);
  const filter = (path) => !['node_modules', 'generated', 'dist'].includes(basename(path));
  await cp(source, project.folder, { recursive: true, filter });
  return project;
}

const statuses = (reason, constant = 'RUN_AGROUND') => ({ statuses: [{ code: 460, reason, constant }] });

const reasonApp = (constant, out = 'generated') => `import { reasonPhrase } from 'pierhead/constants';
  import { HttpStatus } from './${out}/index.js';
  ${answering(`reasonPhrase(HttpStatus.${constant})`)}`;

test('the example workspace builds from the package, with its type tests, and runs', async () => {
  const { folder, program } = await example('harbour');
  // What `npm install` would link, if it could reach a registry.
  for (const name of ['@harbour', '.bin']) await mkdir(join(folder, 'node_modules', name));
  for (const name of ['http-spec', 'server', 'client']) {
    await symlink(join(folder, name), join(folder, 'node_modules/@harbour', name), 'junction');
  }
  await symlink(program, join(folder, 'node_modules/.bin/pierhead'));
  await symlink(TSC, join(folder, 'node_modules/.bin/tsc'));
  await npm(['run', 'build'], folder).catch(({ stdout, stderr }) => expect.fail(stdout + stderr));
  expect(await readFile(join(folder, 'server/generated/protocol.md'), 'utf8')).toContain('| Berth-Side |');
  const { stdout, stderr } = await run(process.execPath, ['dist/main.js'], { cwd: folder });
  expect([
    stderr,
    ...stdout
      .replace(/\n(?: +|(?=\]))/g, ' ')
      .trim()
      .split('\n'),
  ]).toEqual([
    '',
    "Report: { station: 'North Quay', height: -20, current: 1.5 }",
    'Status: 460 GBTT',
    "Sent: MutableHttpFields [ 'Berth-Key: <hidden>', 'Call-Sign: GBTT', 'Cargo: coal;tonnes=900.0' ]",
    'Side: port',
    'Quota: { remaining: 3 }',
    'Without a key: 400 200 200',
    'Each has its enums: Berth-Side 460',
  ]);
}, 300_000);

test('--check fails until the code is written', async () => {
  const { codegen } = await projectWith(TOOLS, { 'spec/statuses.json': statuses('Run Aground') });
  expect(await codegen('--check')).toMatchObject({ status: 1, stderr: expect.stringContaining('index.ts: missing') });
  expect(await codegen()).toEqual({ status: 0, stdout: 'Wrote generated/index.ts\n', stderr: '' });
  expect((await codegen('--check')).status).toBe(0);
});

test('--watch generates at each save, in any source, and outlives a bad one', async () => {
  const { launch, write, program, folder } = await projectWith(TOOLS, {
    'spec/statuses.json': statuses('Run Aground'),
    'node_modules/tides/spec/methods.json': { methods: [] },
  });
  const { child, ended, next, nextError } = launch(['codegen', '--spec', 'spec', '--spec', 'tides', '--watch'], {
    program,
  });
  await next(/Watching/);
  await write({ 'spec/statuses.json': '{' });
  await nextError(/spec\/statuses.json:1:2: invalid JSON/);
  await write({ 'spec/statuses.json': statuses('Stranded') });
  await next(/Wrote/);
  await write({ 'node_modules/tides/spec/headers.json': { headers: [{ name: 'Tide-Height' }] } });
  await next(/Wrote/);
  expect(await readFile(join(folder, 'generated/index.ts'), 'utf8')).toMatch(/TIDE_HEIGHT.*Stranded/s);
  child.kill('SIGINT');
  expect((await ended).status).toBe(0);
});

test('run generates code that is stale, from the sources that it came from, and a bad spec changes nothing', async () => {
  const { codegen, write, serve, program } = await projectWith(TOOLS, {
    'protocol/methods.json': { methods: [] },
    'node_modules/tides/spec/statuses.json': statuses('Run Aground'),
    'app.ts': reasonApp('STRANDED', 'src/facts'),
  });
  await codegen('--spec', 'protocol', '--spec', 'tides', '--out', 'src/facts');
  await write({ 'node_modules/tides/spec/statuses.json': statuses('Stranded', 'STRANDED') });
  const { text, save, nextError } = await serve(['app.ts'], { program });
  expect(await text()).toBe('Stranded');
  await write({ 'protocol/statuses.json': statuses('Beached', 'STRANDED') });
  await nextError(/protocol\/statuses.json:1:\d+: .*conflict.*last good version/s);
  expect(await text()).toBe('Stranded');
  await save({ 'node_modules/tides/spec/statuses.json': statuses('Beached', 'STRANDED') });
  expect(await text()).toBe('Beached');
});

test('without the tools, run serves the code that there is, and warns if a spec is newer', async () => {
  const files = { 'spec/statuses.json': statuses('Run Aground'), 'app.ts': reasonApp('RUN_AGROUND') };
  const { codegen, serve, write, program, folder } = await projectWith(TOOLS, files);
  await codegen();
  await rm(join(folder, 'node_modules/ajv'));
  await write({ 'spec/statuses.json': statuses('Stranded') });
  const { text, nextError } = await serve(['app.ts', '--no-watch'], { program });
  await nextError(/index.ts is older than its specs, and codegen needs ajv/);
  expect(await text()).toBe('Run Aground');
});

test('a missing tool gives the command that installs it', async () => {
  const { codegen } = await projectWith(['handlebars']);
  expect(await codegen()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Run: npm install --save-dev ajv\n'),
  });
});

test("a redeploy replaces a project's facts, and an old request keeps the old ones", async () => {
  const { codegen, write, serve, program } = await projectWith(TOOLS, {
    'spec/statuses.json': statuses('Run Aground'),
  });
  await codegen();
  await write({
    'app.ts': `import { existsSync } from 'node:fs';
      import { setTimeout as delay } from 'node:timers/promises';
      import { reasonPhrase } from 'pierhead/constants';
      import { HttpStatus } from './generated/index.js';
      export default async (request, response) => {
        if (request.path === '/slow') await response.write('held ');
        while (request.path === '/slow' && !existsSync('release')) await delay(10);
        response.end(reasonPhrase(HttpStatus.RUN_AGROUND));
      };`,
  });
  const { url, text, save } = await serve(['app.ts'], { program });
  const slow = await fetch(`${url}/slow`);
  await save({ 'spec/statuses.json': statuses('Stranded') });
  expect(await text()).toBe('Stranded');
  await write({ release: '' });
  expect(await slow.text()).toBe('held Run Aground');
});

test('the example gateway builds from the package, wants a token, traces, and keeps a request in its zone while that is up', async () => {
  const { codegen, folder } = await example('gateway', ['@opentelemetry', 'jose']);
  expect((await codegen()).status).toBe(0);
  expect((await run(process.execPath, [TSC], { cwd: folder }).catch((error) => error)).stdout).toBe('');
  const [a, b] = await endpoints('ab');
  const issuer = await startIssuer();
  const spans = [];
  const collector = createServer(async (req, res) => {
    spans.push(...(await json(req)).resourceSpans[0].scopeSpans[0].spans);
    res.end('{}');
  });
  const env = { ...process.env, ISSUER: issuer.url, AUDIENCE, OTEL_EXPORTER_OTLP_ENDPOINT: await listen(collector) };
  const gateway = startProcess(process.execPath, ['dist/main.js', `east=${a.url}`, `west=${b.url}`], {
    cwd: folder,
    env,
  });
  const [url] = await gateway.waitFor(/http:\S+/);
  const token = await issuer.sign();
  const ask = async (headers) => (await fetch(url, bearer(token, headers))).text();
  expect((await fetch(url)).status).toBe(401);
  expect((await fetch(url, bearer(await issuer.sign({ aud: 'other' })))).status).toBe(401);
  expect([await ask(), await ask(), await ask({ zone: 'west' }), await ask({ zone: 'west' })]).toEqual([...'aabb']);
  await b.stop();
  expect(await ask({ zone: 'west' })).toBe('a');

  const traceId = '1'.repeat(32);
  await ask({ traceparent: `00-${traceId}-${'c'.repeat(16)}-01` });
  gateway.child.kill();
  await gateway.closed;
  const [client, server, ...others] = spans.filter((span) => span.traceId === traceId).sort((x, y) => y.kind - x.kind);
  expect([client.parentSpanId, server.parentSpanId, others]).toEqual([server.spanId, 'c'.repeat(16), []]);
});
