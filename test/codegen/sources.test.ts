import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { HttpCompliance, HttpFields, Pool, registerPoolStrategies, unregisterPoolStrategy } from 'pierhead';
import { isSensitiveHeader } from 'pierhead/constants';
import { expect, onTestFinished, test } from 'vitest';
import { generateProject } from '../../codegen/project/generate.js';
import { scratchFolder } from '../support/processes.js';
import { importGenerated, writeSpecs } from '../support/project-specs.js';
import { problemsOf } from './scratch.js';

const headers = (...entries) => ({ headers: { headers: entries } });

/** A project with its own specs, and those of the installed packages `@harbour/a` and `b`. */
async function projectWith(own, a = headers(), b = headers()) {
  const cwd = await scratchFolder();
  await writeSpecs(cwd, own);
  for (const [name, specs] of Object.entries({ '@harbour/a': a, b })) {
    await writeSpecs(join(cwd, 'node_modules', name), specs);
    await writeFile(join(cwd, 'node_modules', name, 'package.json'), JSON.stringify({ name, exports: {} }));
  }
  const generate = (spec = ['spec', '@harbour/a', 'b']) =>
    generateProject({ cwd, spec, out: 'generated', reference: 'protocol.md', check: false });
  return { cwd, generate, read: (file) => readFile(join(cwd, file), 'utf8') };
}

test("folders and packages give one enum of each kind, and can name each other's entries", async () => {
  const { cwd, generate, read } = await projectWith(
    headers({ name: 'tide', sensitive: true, description: 'Ours.' }, { name: 'Own' }),
    {
      ...headers({ name: 'Tide', type: 'integer', description: 'Theirs.' }),
      compliance: { modes: [{ name: 'CALM', allows: ['ADRIFT'] }] },
    },
    { ...headers({ name: 'Quay' }), compliance: { violations: [{ name: 'ADRIFT', description: 'a' }] } },
  );
  generate(['spec', '@harbour/a', 'b', './spec']);
  const { HttpHeader, unregisterSpec } = await import(join(cwd, 'generated/index.ts'));
  onTestFinished(unregisterSpec);
  expect(HttpHeader).toMatchObject({ TIDE: 'Tide', OWN: 'Own', QUAY: 'Quay', ETAG: 'ETag' });
  expect([HttpFields.from({ tide: '7' }).getTyped(HttpHeader.TIDE), isSensitiveHeader('Tide')]).toEqual([7, true]);
  expect(HttpCompliance.from('CALM').allowed).toEqual(['ADRIFT']);
  expect(await read('generated/index.ts')).toContain('/** Ours. */');
});

test.each([
  [headers({ name: 'Tide', type: 'date' }), headers({ name: 'tide', type: 'integer' }), 'has another "type"'],
  [headers({ name: 'A-B' }), headers({ name: 'A_B' }), 'gives the constant A_B'],
  [headers({ name: 'A', list: true }), headers({ name: 'A', single: true }), 'cannot be both'],
  [
    { http2: { frames: [{ name: 'A', type: 240 }] } },
    { http2: { frames: [{ name: 'B', type: 240 }] } },
    'has another "name"',
  ],
  [
    { statuses: { statuses: [{ code: 460, reason: 'A' }] } },
    { statuses: { statuses: [{ code: 461, reason: 'A' }] } },
    'the constant A',
  ],
])('a conflict names both files: %#', async (own, a, message) => {
  const [problem, ...others] = problemsOf((await projectWith(own, a)).generate);
  const [file] = Object.keys(own);
  expect(others).toEqual([]);
  expect(problem).toContain(message);
  expect(problem).toMatch(
    new RegExp(`^spec/${file}.json:\\d+:\\d+: .* node_modules/@harbour/a/spec/${file}.json:\\d+:\\d+$`),
  );
});

test("the order of an enum's values is no conflict", async () => {
  const side = (...values) => headers({ name: 'Side', type: 'enum', values });
  expect(problemsOf((await projectWith(side('a', 'b'), side('b', 'a'))).generate)).toEqual([]);
});

test('a source that is missing or has no specs is named', async () => {
  const { generate } = await projectWith({}, {});
  expect(problemsOf(() => generate(['@harbour/a', '@harbour/c']))).toEqual([
    expect.stringContaining('has no spec files'),
    expect.stringContaining('no package @harbour/c is installed'),
  ]);
});

test.each([
  [{ type: 'enum' }, ': the key "values" is missing'],
  [{ values: ['a'] }, '.values: needs "type": "enum"'],
  [{ type: 'integer', minimum: 2, maximum: 1 }, '.minimum: is over'],
  [{ pattern: '(a)\\1' }, '.pattern: error parsing'],
  [{ type: 'sf-dictionary', members: {} }, '.members: must not be empty'],
  [{ type: 'sf-dictionary', members: { Big: { type: 'token' } } }, '.members.Big: a key has lower-case'],
  [{ type: 'sf-dictionary', members: { a: { type: 'token', required: true } } }, '.members.a.required: unknown key'],
  [{ type: 'sf-item', item: { type: 'inner-list' } }, '.item.type: only a member'],
  [{ type: 'sf-list', items: { type: 'token', optional: true } }, '.items.optional: only a member'],
  [{ type: 'list', items: { type: 'bytes' } }, '.items.type: must be one of'],
])('the shape %j is refused', async (shape, message) => {
  const { generate } = await projectWith(headers({ name: 'A', ...shape }));
  expect(problemsOf(generate)).toEqual([expect.stringContaining(`$.headers[0]${message}`)]);
});

test('the code and the reference show shapes and deprecations, and keep their text as text', async () => {
  const text = '*/ throw 1; /* | <b> `c` @internal';
  const members = {
    left: { type: 'enum', values: [text], deprecated: text },
    sign: { type: 'string', pattern: 'a*/|b', optional: true },
  };
  const { cwd, generate, read } = await projectWith({
    ...headers({ name: 'Quota', type: 'sf-dictionary', members, deprecated: true }),
    compliance: { violations: [{ name: 'ADRIFT', description: text, deprecated: text }] },
    http2: { frames: [{ name: 'TIDE', type: 240, payload: [{ name: 'at', type: 'utf8', lengthPrefix: 'uint8' }] }] },
    statuses: { statuses: [{ code: 460, reason: 'Run Aground' }] },
    methods: { methods: [{ name: 'MOOR' }] },
    websocket: { closeCodes: [{ name: 'CAST_OFF', code: 4000, deprecated: true }] },
    'pool-strategies': {
      strategies: [{ name: 'near', options: [{ name: 'quays', type: 'list', items: { type: 'string' } }] }],
    },
  });
  generate();
  onTestFinished((await import(join(cwd, 'generated/index.ts'))).unregisterSpec);
  expect(HttpFields.build().putTyped('Quota', { left: text }).getTyped('Quota')).toEqual({ left: text });
  expect(await read('generated/index.ts')).toMatch(/\/\*\* @deprecated \*\/\n {2}readonly QUOTA/);
  const escaped = '\\*/ throw 1; /\\* \\| \\<b\\> \\`c\\` @internal';
  expect((await read('protocol.md')).split('\n')).toEqual(
    expect.arrayContaining([
      `| left | enum | one of ${escaped} | required | **Deprecated.** ${escaped} |`,
      '| sign | string | matches a\\*/\\|b | optional |  |',
      '| `at` | utf8 | uint8 |  |',
      '| 460 | Run Aground | `RUN_AGROUND` |  | 460 Run Aground. |',
      '| each item of quays | string |  |  |  |',
    ]),
  );
});

test('two modules register their own strategies, whose options can be lists and maps', async () => {
  const options = [
    { name: 'quays', type: 'list', items: { type: 'string', values: ['north', 'south'] } },
    { name: 'weights', type: 'map', items: { type: 'integer', minimum: 1 }, default: { url: 2 } },
  ];
  const seen = [];
  for (const name of ['near', 'far']) {
    await importGenerated({ 'pool-strategies': { strategies: [{ name, options }] } });
    registerPoolStrategies({ [name]: (resolved) => seen.push(resolved) && { select: ([first]) => first } });
    onTestFinished(() => void unregisterPoolStrategy(name));
  }
  const poolWith = (name, given) => new Pool({ strategy: { name, options: given } });
  poolWith('near', { quays: ['north'] });
  poolWith('far', { quays: [], weights: { a: 1 } });
  expect(seen).toEqual([
    { quays: ['north'], weights: { url: 2 } },
    { quays: [], weights: { a: 1 } },
  ]);
  expect(() => poolWith('near', { quays: ['west'] })).toThrow('"west" at index 0');
  expect(() => poolWith('near', { quays: [], weights: { a: 0 } })).toThrow('another value at "a"');
});
