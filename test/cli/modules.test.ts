import { mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { INSTALLED } from '../support/package.js';
import { run } from '../support/processes.js';
import { answering, makeProject, oneLine, serveProject } from './project.js';

describe('an app means what it means to Node', () => {
  test.each(
    Object.entries({
      'top-level await, in order': {
        'main.mjs': `import './a.mjs'; import { b } from './b.mjs'; export const result = [...globalThis.order, b];`,
        'a.mjs': `globalThis.order = [await Promise.resolve('a')]; export {};`,
        'b.mjs': `import './a.mjs'; export let b = ''; for await (const each of ['x', 'y']) b += each;`,
      },
      'top-level await, which siblings do not wait for': {
        'main.mjs': `import './slow.mjs'; import './sibling.mjs'; export const result = globalThis.order;`,
        'slow.mjs': `globalThis.order = []; await 0; globalThis.order.push('slow');`,
        'sibling.mjs': `globalThis.order.push('sibling');`,
      },
      'the default import of CommonJS with __esModule': {
        'main.mjs': `import value from './a.cjs'; export const result = [value, (await import('./a.cjs')).default];`,
        'a.cjs': `Object.defineProperty(exports, '__esModule', { value: true }); exports.default = 'inner';`,
      },
      'a query, which makes another instance': {
        'main.mjs': `import { url as a } from './a.js?1'; import { url as b } from './a.js?2'; import './a.js?1';
        export const result = [a, b, globalThis.runs];`,
        'a.js': 'globalThis.runs = (globalThis.runs ?? 0) + 1; export const url = import.meta.url;',
      },
      'a script whose syntax says what kind it is': {
        'main.mjs': `import { names } from './a.js'; import b from './b.js'; export const result = [names, b];`,
        'a.js': 'export const names = await [typeof require, typeof __dirname];',
        'b.js': `module.exports = [typeof require, 'export default'];`,
      },
      'a stack trace': {
        'main.mjs': `import a from './a.cjs'; export const result = [new Error().stack, a].map((stack) => stack.split('\\n')[1]);`,
        'a.cjs': '\n  module.exports = new Error().stack;',
      },
      'an ES module package that is both imported and required': {
        'main.mjs': `import * as imported from 'only'; import a from './a.cjs'; export const result = a.state === imported.state;`,
        'a.cjs': `exports.state = require('only').state;`,
        'node_modules/only/package.json': { type: 'module', exports: './index.js' },
        'node_modules/only/index.js': 'export const state = {};',
      },
      'live bindings, and names that shadow them': {
        'main.mjs': `import { count, add, self } from './counter.mjs'; import * as all from './counter.mjs'
        add()
        const shadow = (count) => ({ count })
        export const result = [count, all.count, { count }, shadow(9), self(), Object.keys(all)]`,
        'counter.mjs': `export let count = 1; export function add() { count++; } export function self() { return typeof this; }`,
      },
      'a cycle that calls a hoisted function': {
        'main.mjs': `import { early } from './other.mjs'; export function hoisted() { return 'h'; } export const result = early;`,
        'other.mjs': `import { hoisted } from './main.mjs'; export const early = hoisted();`,
      },
      'a cycle through an index': {
        'main.mjs': `import * as all from './index.mjs'; export const result = [Object.keys(all), new all.B().name, all.ns.A.name];`,
        'index.mjs': `export * from './a.mjs'; export * from './b.mjs'; export * as ns from './a.mjs'; export { default as d, A as 'x y' } from './a.mjs'; export { join } from 'node:path';`,
        'a.mjs': `export * from './index.mjs'; export class A { name = 'a'; } export default 1;`,
        'b.mjs': `import { A } from './index.mjs'; export class B extends A {}`,
      },
      'each form of export': {
        'main.mjs': `import f, * as a from './a.mjs'; import C from './c.mjs'; export const result = [f(), { ...a, default: 0 }, C.name];`,
        'a.mjs': `#!/usr/bin/env node\nexport default function () { return 'é😀'; }\n[1].map(String);\nexport const { p, q: [r, ...s], t = 4, ...u } = { p: 1, q: [2, 3], v: 5 };`,
        'c.mjs': 'export default class Named {}',
      },
      'the name of an anonymous default export, and its hoisting in a cycle': {
        'main.mjs': `import f from './f.mjs'; import arrow from './arrow.mjs'; import C from './c.mjs'; import S from './s.mjs'; import g from './g.mjs';
        export const result = [f.name, globalThis.early, arrow.name, C.name, S.name, g.name, typeof g().next];`,
        'f.mjs': `import './early.mjs'; export default function () { return 'hoisted'; }`,
        'early.mjs': `import f from './f.mjs'; globalThis.early = f();`,
        'arrow.mjs': 'export default async () => {}',
        'c.mjs': 'export default class {}',
        's.mjs': `export default class { static name = 'own'; }`,
        'g.mjs': 'export default async function* () {}',
      },
      'import.meta, for each file': {
        'main.mjs': `import { meta } from './lib/a.mjs'; export const result = [import.meta.url, meta.url, meta.resolve('./x.txt')];`,
        'lib/a.mjs': 'export const meta = import.meta;',
      },
      'a computed import, which shares its modules': {
        'main.mjs': `import { list } from './state.mjs';
        await Promise.all(['a', 'a'].map((name) => import(new URL('./routes/' + name + '.mjs', import.meta.url))));
        export const result = [list, await import('missing-package').catch((error) => error.code)];`,
        'state.mjs': 'export const list = [];',
        'routes/a.mjs': `import { list } from '../state.mjs'; list.push('a');`,
      },
      'CommonJS and JSON': {
        'main.mjs': `import whole, { name } from './a.cjs'; import data from './data.json' with { type: 'json' }; import { createRequire } from 'node:module';
        export const result = [whole, name, data, await whole.later(), createRequire(import.meta.url)('./b.cjs')];`,
        'a.cjs': `exports.name = 'a'; exports.b = require('./b.cjs'); exports.data = require('./data.json'); exports.later = async () => (await import('./c.mjs')).c;`,
        'b.cjs': `with ({ x: 1 }) module.exports = [x, require('./a.cjs').name, __filename, __dirname, require.resolve('./a.cjs')]; return;`,
        'c.mjs': `export const c = await 'c';`,
        'data.json': { a: [1] },
      },
      'packages of both kinds, and the imports of package.json': {
        'main.mjs': `import esm from 'dual'; import cjs from './a.cjs'; import { x } from '#x'; export const result = [esm, cjs, x];`,
        'a.cjs': `module.exports = require('dual');`,
        'x.mjs': `export const x = 'x';`,
        'package.json': { imports: { '#x': './x.mjs' } },
        'node_modules/dual/package.json': { exports: { import: './i.mjs', require: './r.cjs' } },
        'node_modules/dual/i.mjs': `export default await 'imported';`,
        'node_modules/dual/r.cjs': `module.exports = 'required';`,
      },
    }),
  )('%s', async (_, files) => {
    const app = `import { result } from './main.mjs';\n${answering('JSON.stringify(result)')}`;
    const print = `import { result } from './main.mjs'; console.log(JSON.stringify(result));`;
    const { folder, text } = await serveProject({ ...files, 'app.mjs': app, 'print.mjs': print }, ['app.mjs']);
    const { stdout } = await run(process.execPath, ['print.mjs'], { cwd: folder });
    expect(await text()).toBe(stdout.trim());
  });
});

test('emitDecoratorMetadata has no effect', async () => {
  const { text } = await serveProject({
    'tsconfig.json': { compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } },
    'app.ts': `const seen: string[] = [];
      Object.assign(Reflect, { metadata: (key: string) => () => void seen.push(key) });
      const marked = () => void seen.push('decorated');
      @marked class Service { constructor(readonly name: string) {} }
      ${answering('seen')}`,
  });
  expect(await text()).toBe('decorated');
});

test.each([
  [undefined, 'object,function'],
  ['module', 'object,undefined'],
  ['commonjs', 'string,function'],
])('TypeScript in a package of type %s has the default imports and the names of its kind', async (type, expected) => {
  const { text } = await serveProject({
    'package.json': { type },
    'app.ts': `import value from './a.cjs';\n${answering('[typeof value, typeof require]')}`,
    'a.cjs': `Object.defineProperty(exports, '__esModule', { value: true }); exports.default = 'inner';`,
  });
  expect(await text()).toBe(expected);
});

test('each app has the paths of its own tsconfig, also after a change to it', async () => {
  const app = (folder) => ({
    [`${folder}/tsconfig.json`]: { compilerOptions: { paths: { '@/*': ['./lib/*'] } } },
    [`${folder}/app.ts`]: `import { word } from '@/word';\n${answering('word')}`,
    [`${folder}/lib/word.ts`]: `export const word = '${folder}';`,
  });
  const { text, save } = await serveProject({
    ...app('shop'),
    ...app('staff'),
    'pierhead.config.ts': `export default { app: 'shop', apps: [{ app: 'staff', contextPath: '/staff' }] };`,
    'shop/other/word.ts': `export const word = 'other';`,
  });
  expect([await text(), await text('/staff/')]).toEqual(['shop', 'staff']);
  await save({ 'shop/tsconfig.json': { compilerOptions: { paths: { '@/*': ['./other/*'] } } } });
  expect([await text(), await text('/staff/')]).toEqual(['other', 'staff']);
});

test('TypeScript follows its tsconfig', async () => {
  const { text } = await serveProject({
    'base.json': { compilerOptions: { experimentalDecorators: true, jsx: 'react', jsxFactory: 'h' } },
    'tsconfig.json': { extends: './base.json', compilerOptions: { paths: { '@lib/*': ['./lib/*'] } } },
    'src/app.ts': `
      import { Colour, Shape } from '@lib/kinds';
      import { page } from '../lib/page.js';
      import old from '../lib/old.cjs';
      const mark = (_target: object, name: string) => { marked = name; };
      let marked: string;
      class Marked { @mark method(_shape: Shape) {} }
      ${answering('[Colour.Blue, page, old, marked, __dirname.endsWith("src")]')}`,
    'lib/kinds/index.ts': 'export enum Colour { Red, Blue }\nexport interface Shape {}',
    'lib/page.tsx': 'const h = (tag: string) => tag;\nexport const page = <main />;',
    'lib/old.cts': `import kinds = require('./kinds');\nexport = kinds.Colour[0];`,
  });
  expect(await text()).toBe('1,main,Red,method,true');
});

test('each entry point is the one that the server runs on, whatever is installed beside the app', async () => {
  const { exports } = JSON.parse(await readFile(join(INSTALLED, 'package.json'), 'utf8'));
  // The preload exports nothing.
  const names = Object.keys(exports).filter((path) => path !== './package.json' && path !== './node/register');
  const { url, text } = await serveProject({
    'node_modules/native-require/index.js': `module.exports = require('node:module').createRequire;`,
    'node_modules/pierhead/index.js': `throw new Error('another copy');`,
    'app.ts': `
      import { HttpError, HttpFields } from 'pierhead';
      import own from 'native-require';
      const wrong = [];
      for (const name of ${JSON.stringify(names.map((path) => `pierhead${path.slice(1)}`))}) {
        const [mine, built] = [await import(name), own(${JSON.stringify(join(INSTALLED, 'x.js'))})(name)];
        wrong.push(...Object.keys(built).filter((key) => mine[key] !== built[key] || require(name)[key] !== mine[key]));
      }
      export default (request, response) => {
        if (request.path === '/gone') throw new HttpError(410);
        response.end(String([request.headers instanceof HttpFields, ...wrong]));
      };`,
  });
  expect(await text()).toBe('true');
  expect((await fetch(`${url}/gone`)).status).toBe(410);
});

test.each([
  [
    'an ES module',
    'app.mjs',
    `import { HttpError } from 'pierhead'; export default () => { throw new HttpError(410); };`,
  ],
  [
    'CommonJS',
    'app.cjs',
    `const { HttpError } = require('pierhead'); module.exports = () => { throw new HttpError(410); };`,
  ],
])('%s need not have installed pierhead', async (_, name, source) => {
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, name), source);
  const { url } = await (await makeProject()).serve([], { cwd: folder });
  expect((await fetch(url)).status).toBe(410);
});

test('an upgrade of a package, or of one that it depends on, applies without a restart', async () => {
  const { text, save } = await serveProject({
    'package.json': {},
    'node_modules/outer/index.js': `exports.word = 'a' + require('inner');`,
    'node_modules/inner/index.js': 'module.exports = 1;',
    'app.ts': `import { word } from 'outer';\n${answering('word')}`,
  });
  await save({ 'node_modules/outer/index.js': `exports.word = 'b' + require('inner');` });
  expect(await text()).toBe('b1');
  await save({ 'node_modules/inner/index.js': 'module.exports = 2;', 'node_modules/.package-lock.json': {} });
  expect(await text()).toBe('b2');
});

test('a linked package of the workspace is source, and an installed one is loaded once in a version', async () => {
  const project = await makeProject({
    'packages/lib/package.json': { name: 'lib', exports: './index.ts' },
    'packages/lib/index.ts': 'export const word: string = "one";',
    'node_modules/counted/index.js': 'globalThis.loads = (globalThis.loads ?? 0) + 1; exports.hidden = 7;',
    'app.ts': `import { word } from 'lib'; import { hidden } from 'counted';\n${answering('[word, hidden, globalThis.loads]')}`,
  });
  await symlink(join(project.folder, 'packages/lib'), join(project.folder, 'node_modules/lib'));
  const { text, save } = await project.serve();
  await save({ 'packages/lib/index.ts': 'export const word: string = "two";' });
  expect(await text()).toBe('two,7,1');
});

const TYPES = 'interface Gone {\n  a: string;\n}\n\n';

test.each([
  ['a syntax error', `${TYPES}const = 1;`, /lib\/a\.ts:5: Expected identifier/],
  ['a malformed pattern', `${TYPES}export const a = /(/;`, /lib\/a\.ts:5: Invalid regular expression/],
  ['a missing file', `${TYPES}import './b.js';`, /lib\/a\.ts:5: Cannot find "\.\/b\.js"/],
  ['a missing package', `${TYPES}import 'left-out';`, /lib\/a\.ts:5: Cannot find "left-out"\. Is the package/],
  [
    'a missing export',
    `${TYPES}import { Sever } from 'pierhead';\nnew Sever();`,
    /lib\/a\.ts:5: .*no export named "Sever"/,
  ],
  [
    'a throw',
    `${TYPES}await 0;\n[1]\n  .concat(2)\n  .nothing();`,
    /lib\/a\.ts:8: TypeError: .*nothing is not a function/,
  ],
  [
    'a bad option',
    `${TYPES}import { staticFiles } from 'pierhead/handlers';\nstaticFiles({ rot: '.' });`,
    /lib\/a\.ts:6: .*"rot"/,
  ],
  ['malformed JSON', `import '../bad.json';`, /bad\.json:2: Expected ":" in JSON/],
  ['a syntax error in an ES module', `import '../bad.mjs';`, /bad\.mjs:2: Unexpected token '='/],
  ['a syntax error in CommonJS', `import '../bad.cjs';`, /bad\.cjs:2: Unexpected token '='/],
  ['a missing file in CommonJS', `import '../lost.cjs';`, /lost\.cjs:2: Cannot find "\.\/gone"/],
])('%s is reported with the original file and line', async (_, source, message) => {
  const { pierhead } = await makeProject({
    'app.ts': `import './lib/a.js';`,
    'lib/a.ts': source,
    'bad.json': '{\n"a" 1}',
    'bad.mjs': '\nconst = 1;',
    'bad.cjs': '\nconst = 1;',
    'lost.cjs': `\nrequire('./gone');`,
  });
  expect(await pierhead(['run', '--port=0'])).toEqual(oneLine(new RegExp(`^pierhead: ${message.source}`)));
});

test('a thrown string is reported with the app', async () => {
  const { pierhead } = await makeProject({ 'app.ts': `throw 'oh';` });
  const stderr = expect.stringMatching(/^pierhead: app\.ts: "oh" was thrown\n$/m);
  expect(await pierhead(['run', '--port=0'])).toEqual({ status: 1, stdout: '', stderr });
});

test('the stack of an error in a request has the lines of the version that threw it', async () => {
  const failing = `export default (request: unknown) => {\n  throw new Error('late');\n};`;
  const { text, write, nextError } = await serveProject({ 'app.ts': TYPES + failing });
  await write({ 'app.ts': `${TYPES}${TYPES}${failing}\nthrow new Error('early');` });
  await nextError(/app\.ts:12: Error: early/);
  expect(await text()).toContain('500');
  expect((await nextError(/Error: late\n.*\n/))[0]).toMatch(/my app\/app\.ts:6:9\)/);
});
