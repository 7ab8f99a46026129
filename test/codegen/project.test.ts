import { mkdir, readdir, readFile, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as builtIn from 'pierhead/constants';
import { describe, expect, it, onTestFinished } from 'vitest';
import { generateProject } from '../../codegen/project/generate.js';
import { scratchFolder } from '../support/processes.js';
import { generateFrom, importGenerated, writeSpecs } from '../support/project-specs.js';
import { problemsOf } from './scratch.js';

const HEADERS = {
  headers: [
    { name: 'Berth-Key', sensitive: true },
    { name: 'Tide-Height', type: 'integer' },
  ],
};

const codegen = (cwd, options = {}) =>
  generateProject({ cwd, spec: 'spec', out: 'generated', check: false, ...options });
const withoutPositions = (lines) => lines.map((line) => line.replace(/^\S+ /, ''));

async function projectWith(specs) {
  const folder = await scratchFolder();
  await writeSpecs(folder, specs);
  return folder;
}

describe('the generated module', () => {
  it("has the built-in members and the project's, from any subset of the files", async () => {
    const { HttpHeader, HttpStatus, HttpMethod } = await importGenerated({
      headers: HEADERS,
      statuses: {
        statuses: [
          { code: 460, reason: 'Run Aground' },
          { code: 160, reason: 'Pilot Aboard' },
        ],
      },
    });
    expect(HttpHeader).toEqual({ ...builtIn.HttpHeader, BERTH_KEY: 'Berth-Key', TIDE_HEIGHT: 'Tide-Height' });
    expect(HttpStatus).toMatchObject({ ...builtIn.HttpStatus, RUN_AGROUND: 460, 460: 'RUN_AGROUND' });
    expect(HttpMethod).toBe(builtIn.HttpMethod);
  });

  it('can add to every enum', async () => {
    const generated = await importGenerated({
      'header-values': { values: [{ value: 'high-water' }] },
      methods: { methods: [{ name: 'MOOR' }] },
      versions: { versions: [{ name: 'HTTP/9.0' }] },
      compliance: { violations: [{ name: 'ADRIFT', description: 'a' }], modes: [{ name: 'CALM', allows: ['ADRIFT'] }] },
      http2: {
        flags: [{ name: 'RISING', mask: 2 }],
        frames: [{ name: 'TIDE', type: 240, flags: ['RISING', 'ACK'] }],
        settings: [{ name: 'DRAUGHT', id: 61440, max: 20, error: 'AGROUND' }],
        errorCodes: [{ name: 'AGROUND', code: 4096 }],
      },
      'pool-strategies': { strategies: [{ name: 'deepest-first' }] },
      websocket: { closeCodes: [{ name: 'CAST_OFF', code: 4000 }] },
    });
    expect(generated).toMatchObject({
      HttpHeaderValue: { HIGH_WATER: 'high-water' },
      HttpMethod: { MOOR: 'MOOR' },
      HttpVersion: { HTTP_9_0: 'HTTP/9.0' },
      ComplianceViolation: { ADRIFT: 'ADRIFT' },
      ComplianceMode: { CALM: 'CALM' },
      Http2Flag: { RISING: 2 },
      Http2FrameType: { TIDE: 240 },
      Http2Setting: { DRAUGHT: 61440 },
      Http2ErrorCode: { AGROUND: 4096 },
      PoolStrategyName: { DEEPEST_FIRST: 'deepest-first' },
      WebSocketCloseCode: { CAST_OFF: 4000 },
    });
  });

  it('registers its facts until they are taken back', async () => {
    const { unregisterSpec } = await importGenerated({
      headers: { headers: [...HEADERS.headers, { name: 'referer', sensitive: true }] },
      statuses: { statuses: [{ code: 460, reason: 'Run Aground' }] },
    });
    const facts = () => [...['berth-key', 'Referer'].map(builtIn.isSensitiveHeader), builtIn.reasonPhrase(460)];
    expect(facts()).toEqual([true, true, 'Run Aground']);
    unregisterSpec();
    expect(facts()).toEqual([false, false, builtIn.reasonPhrase(461)]);
  });

  it("keeps a spec's text as text", async () => {
    const text = `*/ throw 1; /* '); throw 2; (' " \` \${e} {{d}} </script> @internal \\`;
    const option = { name: 'side', description: text, type: 'string', values: [text], default: text };
    const { file } = await generateFrom(await scratchFolder(), {
      headers: { headers: [{ name: "X-'`|*$&", type: 'integer', description: text }] },
      'header-values': { values: [{ value: text, constant: 'ODD' }] },
      statuses: { statuses: [{ code: 460, reason: text, constant: 'ODD' }] },
      compliance: { violations: [{ name: 'ODD', description: text }] },
      http2: { frames: [{ name: 'ODD', type: 240, payload: [{ name: 'a', type: 'uint8', description: text }] }] },
      'pool-strategies': { strategies: [{ name: 'odd', description: text, options: [option] }] },
    });
    const { HttpHeader, HttpHeaderValue, unregisterSpec } = await import(file);
    onTestFinished(unregisterSpec);
    expect([HttpHeader.X, HttpHeaderValue.ODD, builtIn.reasonPhrase(460)]).toEqual(["X-'`|*$&", text, text]);
    const comments = (await readFile(file, 'utf8')).split('\n').filter((line) => /^\s*\/?\*/.test(line));
    expect(comments.filter((line) => /@internal|\*\/./.test(line))).toEqual([]);
  });
});

describe('a name that Pierhead has too', () => {
  it.each([
    ['headers', { headers: [{ name: 'ETag' }, { name: 'Accept', sensitive: true }] }, []],
    ['headers', { headers: [{ name: 'Content-Length', sensitive: true }] }, []],
    ['headers', { headers: [{ name: 'Priority', type: 'integer' }] }, [/type: differs .* the project's is used/]],
    ['headers', { headers: [{ name: 'Cookie', sensitive: false }] }, [/sensitive: has no effect/]],
    ['statuses', { statuses: [{ code: 425, reason: 'Low Tide' }] }, [/reason: differs/]],
    ['statuses', { statuses: [{ code: 460, reason: 'Too Early' }] }, [/TOO_EARLY is also that of the built-in/]],
    ['methods', { methods: [{ name: 'POST', idempotent: true }] }, [/idempotent: has no effect/]],
    ['http2', { frames: [{ name: 'TIDE', type: 16 }] }, [/name: differs/]],
    ['http2', { settings: [{ name: 'DRAUGHT', id: 8 }] }, [/name: differs/]],
    ['pool-strategies', { strategies: [{ name: 'random' }] }, []],
    ['header-groups', { groups: [] }, []],
    [
      'compliance',
      { violations: [{ name: 'ADRIFT', description: 'a' }], modes: [{ name: 'SERVER_DEFAULT', allows: ['ADRIFT'] }] },
      [],
    ],
  ])('%s %j builds and loads', async (name, spec, patterns) => {
    const { file, notes } = await generateFrom(await scratchFolder(), { [name]: spec });
    expect(notes).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
    (await import(file)).unregisterSpec();
  });

  it("keeps the project's constant, with Pierhead's spelling", async () => {
    const { HttpHeader, HttpStatus } = await importGenerated({
      headers: { headers: [{ name: 'etag', constant: 'TAG' }] },
      statuses: {
        statuses: [
          { code: 425, reason: 'Low Tide' },
          { code: 460, reason: 'Gone' },
        ],
      },
    });
    expect([HttpHeader.TAG, HttpStatus.LOW_TIDE, HttpStatus.TOO_EARLY, HttpStatus.GONE]).toEqual([
      'ETag',
      425,
      425,
      460,
    ]);
  });

  it.each([
    ['headers', { headers: [{ name: 'content-length', list: true }] }, '$.headers[0].list'],
    ['headers', { headers: [{ name: 'Transfer-Encoding', hopByHop: false }] }, '$.headers[0].hopByHop'],
    ['headers', { headers: [{ name: 'X-Size', constant: 'CONTENT_LENGTH' }] }, '$.headers[0]'],
    ['statuses', { statuses: [{ code: 204, reason: 'No Content', mayHaveBody: true }] }, '$.statuses[0].mayHaveBody'],
    ['statuses', { statuses: [{ code: 460, reason: 'Empty', mayHaveBody: false }] }, '$.statuses[0].mayHaveBody'],
    ['http2', { frames: [{ name: 'PING', type: 6, maxLength: 9 }] }, '$.frames[0].maxLength'],
    ['http2', { frames: [{ name: 'TIDE', type: 0 }] }, '$.frames[0].name'],
    ['http2', { settings: [{ name: 'MAX_FRAME_SIZE', id: 5, min: 1 }] }, '$.settings[0].min'],
    ['http2', { preface: 'AHOY' }, '$.preface'],
    ['compliance', { modes: [{ name: 'RFC9112', allows: ['MULTIPLE_CONTENT_LENGTHS'] }] }, '$.modes[0].allows[0]'],
  ])('%s %j is refused, since framing depends on it', async (name, spec, path) => {
    const folder = await projectWith({ [name]: spec });
    const problems = withoutPositions(problemsOf(() => codegen(folder)));
    expect(problems).toEqual([expect.stringContaining('framing depends on it')]);
    expect(problems[0].split(': ')[0]).toBe(path);
  });
});

describe('the output folder', () => {
  it('is not made from a bad spec, whose problems all have their file, line and path', async () => {
    const folder = await projectWith({
      headers: { headers: [{ name: 'Berth-Key' }, { name: 'Tide Height' }, null] },
      statuses: '{ "statuses": [\n  { "code": "460", "reason": "Run Aground" }\n] }',
      header: {},
    });
    expect(problemsOf(() => codegen(folder)).map((line) => line.split(': ', 2).join(' '))).toEqual([
      expect.stringContaining('spec/header.json unknown spec file'),
      'spec/headers.json:7:15 $.headers[1].name',
      'spec/headers.json:9:5 $.headers[2]',
      'spec/statuses.json:2:13 $.statuses[0].code',
    ]);
    expect(await readdir(folder)).toEqual(['spec']);
  });

  it('keeps the files of other tools, and a current file is not touched', async () => {
    const folder = await projectWith({ headers: HEADERS });
    await mkdir(join(folder, 'generated/prisma'), { recursive: true });
    await writeFile(join(folder, 'generated/client.ts'), '');
    codegen(folder);
    const { ino } = await stat(join(folder, 'generated/index.ts'));
    expect(codegen(folder).differences).toEqual([]);
    expect((await stat(join(folder, 'generated/index.ts'))).ino).toBe(ino);
    expect((await readdir(join(folder, 'generated'))).sort()).toEqual(['client.ts', 'index.ts', 'prisma']);
  });

  it.each([
    ['a file', (path) => writeFile(path, 'mine')],
    ['a link', (path) => writeFile(`${path}.target`, 'mine').then(() => symlink(`${path}.target`, path))],
  ])('keeps an index.ts that is %s of the user', async (_, create) => {
    const folder = await projectWith({ headers: HEADERS });
    await mkdir(join(folder, 'generated'));
    await create(join(folder, 'generated/index.ts'));
    expect(problemsOf(() => codegen(folder))).toEqual([expect.stringContaining('was not written by the generator')]);
    expect(await readFile(join(folder, 'generated/index.ts'), 'utf8')).toBe('mine');
  });

  it('is current after a checkout that changed its line endings', async () => {
    const folder = await scratchFolder();
    const { file } = await generateFrom(folder, { headers: HEADERS });
    await writeFile(file, (await readFile(file, 'utf8')).replaceAll('\n', '\r\n'));
    expect(codegen(folder, { check: true }).differences).toEqual([]);
  });
});
