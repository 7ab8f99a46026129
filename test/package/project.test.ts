import { cp, mkdir, readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeProject } from '../cli/project.js';
import { endpoints } from '../client/upstreams/fleet.js';
import { INSTALLED } from '../support/package.js';
import { ROOT, run, startProcess } from '../support/processes.js';

const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** The example project, with its own copy of the installed package and these packages beside it. */
async function example(name, packages) {
  const project = await makeProject();
  const modules = join(project.folder, 'node_modules');
  await cp(join(ROOT, 'examples', name), project.folder, { recursive: true, filter: isSource });
  await cp(INSTALLED, join(modules, 'pierhead'), { recursive: true });
  await mkdir(join(modules, '@types'));
  for (const name of packages) await symlink(join(ROOT, 'node_modules', name), join(modules, name), 'junction');
  const program = join(modules, 'pierhead/dist/bin.cjs');
  return {
    ...project,
    program,
    codegen: (...args) => project.pierhead(['codegen', ...args], { program }),
    node: (...args) => run(process.execPath, args, { cwd: project.folder }).catch((error) => error),
  };
}

const harbour = (...packages) => example('harbour', packages);
const isSource = (path) => !/(harbour|gateway)\/(node_modules|generated|dist)$/.test(path);
const TOOLS = ['ts-morph', 'handlebars', 'ajv', '@types/node'];

/** Each line that ends in `// wrong` must fail to compile, and no other. */
const MISTAKES = `
import { HttpClient, HttpCompliance, HttpFields, Pool, registerHeadCheck, registerPoolStrategies } from 'pierhead';
import { frameCodec, type Http2Session } from 'pierhead/http2';
import { ComplianceMode, Http2FrameType, HttpHeader, HttpStatus } from './generated/index.js';
const fields = HttpFields.build();
export const height: number | undefined = fields.getTyped(HttpHeader.TIDE_HEIGHT);
export const spelt: number | undefined = fields.getTyped('tide-height');
export const modified: Date | undefined = fields.getTyped(HttpHeader.LAST_MODIFIED);
export const key: string | undefined = fields.getTyped(HttpHeader.BERTH_KEY);
export const vary: string[] | undefined = fields.getTyped(HttpHeader.VARY);
export const isKnown = fields.at(0)?.header === HttpHeader.BERTH_KEY;
fields.putTyped(HttpHeader.PRIORITY, { u: 1, i: true }).putTyped(HttpHeader.TIDE_HEIGHT, 7);
HttpCompliance.from(ComplianceMode.OPEN_HARBOUR);
declare const session: Http2Session;
session.settings({ tideReports: 1, maxConcurrentStreams: 5 });
export const text: string | undefined = fields.getTyped(HttpHeader.TIDE_HEIGHT); // wrong
export const time: number | undefined = fields.getTyped(HttpHeader.LAST_MODIFIED); // wrong
fields.putTyped(HttpHeader.TIDE_HEIGHT, '7'); // wrong
fields.putTyped(HttpHeader.LAST_MODIFIED, 'today'); // wrong
HttpHeader.TIDE_HIGHT; // wrong
HttpStatus.SUNK; // wrong
frameCodec(Http2FrameType.TIDE_REPORT).encode({ height: 'high', station: '' }); // wrong
frameCodec(Http2FrameType.TIDE_REPORT).encode({ height: 1 }); // wrong
new HttpClient({ http2: { settings: { tideReport: 1 } } }); // wrong
registerHeadCheck({ violation: 'MISSING_BERTH', request: () => true }); // wrong
registerPoolStrategies({}); // wrong
new Pool({ strategy: 'sparring' }); // wrong
new Pool({ strategy: { name: 'sparing', options: { uses: 'few' } } }); // wrong
`;

test('the example project builds from the package and runs, and its mistakes fail to compile', async () => {
  const { codegen, node, write } = await harbour(...TOOLS);
  expect(await codegen('--check')).toMatchObject({ status: 1, stderr: expect.stringContaining('index.ts: missing') });
  expect(await codegen()).toEqual({ status: 0, stdout: 'Wrote generated/index.ts\n', stderr: '' });
  expect((await codegen('--check')).status).toBe(0);
  await write({ 'mistakes.ts': MISTAKES });
  const failed = [...(await node(TSC)).stdout.matchAll(/^(\S+)\((\d+),/gm)].map(([, file, line]) => `${file}:${line}`);
  const wrong = MISTAKES.split('\n').flatMap((line, index) =>
    line.endsWith('// wrong') ? `mistakes.ts:${index + 1}` : [],
  );
  expect([...new Set(failed)]).toEqual(wrong);
  const { stdout, stderr } = await node('dist/main.js');
  expect([stderr, ...stdout.trim().split('\n')]).toEqual([
    '',
    'Status: 460 Run Aground',
    'Tide: 120.0',
    "Sent: MutableHttpFields [ 'Berth-Key: <hidden>' ]",
    'Without a key: 400 true',
    'New connection: true',
    "Report: { height: 120, station: 'North Quay' }",
  ]);
}, 180_000);

test('a missing tool gives the command that installs it', async () => {
  const { codegen } = await harbour('handlebars');
  expect(await codegen()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Run: npm install --save-dev ts-morph ajv\n'),
  });
});

test("a redeploy replaces a project's facts, and an old request keeps the old ones", async () => {
  const { codegen, write, serve, program, folder } = await harbour(...TOOLS);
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
  const generated = await readFile(join(folder, 'generated/index.ts'), 'utf8');
  await save({ 'generated/index.ts': generated.replaceAll('Run Aground', 'Stranded') });
  expect(await text()).toBe('Stranded');
  await write({ release: '' });
  expect(await slow.text()).toBe('held Run Aground');
});

test('the example gateway builds from the package, and keeps a request in its zone while that is up', async () => {
  const { codegen, node, folder } = await example('gateway', TOOLS);
  expect((await codegen()).status).toBe(0);
  expect((await node(TSC)).stdout).toBe('');
  const [a, b] = await endpoints('ab');
  const gateway = startProcess(process.execPath, ['dist/main.js', `east=${a.url}`, `west=${b.url}`], { cwd: folder });
  const [url] = await gateway.waitFor(/http:\S+/);
  const ask = async (headers) => (await fetch(url, { headers })).text();
  expect([await ask(), await ask(), await ask({ zone: 'west' }), await ask({ zone: 'west' })]).toEqual([...'aabb']);
  await b.stop();
  expect(await ask({ zone: 'west' })).toBe('a');
});
