import { mkdirSync, rmSync } from 'node:fs';
import { Project } from 'ts-morph';
import { describe, expect, it } from 'vitest';
import { check, generate } from '../../codegen/generate.js';
import { CHECKOUT, problemsOf, Scratch } from './scratch.js';

const summary = (differences: ReturnType<typeof check>): string[] =>
  differences.map(({ file, kind }) => `${kind} ${file}`).sort();

function damaged(): Scratch {
  const scratch = Scratch.withOutputs();
  rmSync(scratch.path('generated/http-method.ts'));
  return scratch
    .write('docs/reference/headers.md', `${scratch.read('docs/reference/headers.md')}edited`)
    .write('docs/reference/old.md', scratch.read('docs/reference/methods.md'))
    .write('generated/old.ts', scratch.read('generated/http2-flag.ts'))
    .write('generated/.DS_Store', '');
}

describe('check', () => {
  it('finds the committed outputs current', () => {
    expect(summary(check(CHECKOUT))).toEqual([]);
  });

  it('names what is stale, missing or stray, and writes nothing', () => {
    const scratch = damaged();
    const before = scratch.outputs();
    expect(summary(check(scratch.root))).toEqual([
      'missing generated/http-method.ts',
      'stale docs/reference/headers.md',
      'stray docs/reference/old.md',
      'stray generated/old.ts',
    ]);
    expect(scratch.outputs()).toEqual(before);
  });
});

describe('generate', () => {
  it('mends the outputs, removes strays and leaves current files alone', () => {
    const scratch = damaged();
    const index = scratch.outputs()['generated/index.ts'];
    generate(scratch.root);
    expect(check(scratch.root)).toEqual([]);
    expect(scratch.outputs()['generated/index.ts']).toEqual(index);
  });

  it('touches nothing when a spec is bad', () => {
    const scratch = damaged().prepend('headers', 'headers', { name: 'X-Good' }).set('versions', ['extra'], 1);
    const before = scratch.outputs();
    expect(problemsOf(() => generate(scratch.root))).toHaveLength(1);
    expect(scratch.outputs()).toEqual(before);
  });

  it('does not remove a page that it did not write', () => {
    const scratch = damaged().write('docs/reference/notes.md', '# Notes');
    const before = scratch.outputs();
    expect(problemsOf(() => generate(scratch.root))).toEqual([expect.stringContaining('docs/reference/notes.md')]);
    expect(scratch.outputs()).toEqual(before);
  });

  it("leaves other tools' files in generated/", () => {
    const scratch = damaged().write('generated/client.ts', 'export {};');
    mkdirSync(scratch.path('generated/prisma'));
    scratch.write('generated/prisma/index.ts', 'export {};');
    generate(scratch.root);
    expect(check(scratch.root)).toEqual([]);
    expect(['generated/client.ts', 'generated/prisma/index.ts'].map((file) => scratch.read(file))).toEqual([
      'export {};',
      'export {};',
    ]);
  });

  it("does not overwrite another tool's file that has the name of an output", () => {
    const scratch = damaged().write('generated/index.ts', 'export {};');
    const before = scratch.outputs();
    expect(problemsOf(() => generate(scratch.root))).toEqual([expect.stringContaining('generated/index.ts: was not')]);
    expect(scratch.outputs()).toEqual(before);
  });

  it('keeps awkward names and descriptions as text, in code and in pages', async () => {
    const description = `* /* */* 'a' "b" \`c\` | {{d}} \${e} <f> \\ @internal é \\`;
    const option = { name: 'weight', description, type: 'number', default: -1 };
    const scratch = new Scratch()
      .prepend('headers', 'headers', { name: '3D-Secure' }, { name: "X-'`|*$&", description })
      .prepend('compliance', 'violations', { name: 'ODD', description, url: 'https://a.example/b_(c)' })
      .prepend('characters', 'classes', { name: 'ODD', description, ranges: ['00'] })
      .prepend('pool-strategies', 'strategies', { name: 'odd', description, options: [option] });
    generate(scratch.root);

    const project = new Project({ compilerOptions: { strict: true, types: [], lib: ['lib.es2015.d.ts'] } });
    project.createSourceFile('node.d.ts', 'interface Buffer extends Uint8Array {}');
    const files = project.addSourceFilesAtPaths(scratch.path('generated/*.ts'));
    expect(files.flatMap((file) => file.getPreEmitDiagnostics()).map((error) => error.getMessageText())).toEqual([]);
    // stripInternal would drop the member from the published types.
    expect(scratch.read('generated/http-header.ts')).not.toContain('@internal');

    const { HttpHeader } = await import(scratch.path('generated/index.ts'));
    expect(HttpHeader).toMatchObject({ _3D_SECURE: '3D-Secure', X: "X-'`|*$&" });
    const { VIOLATION_DESCRIPTIONS } = await import(scratch.path('generated/compliance-table.ts'));
    expect(VIOLATION_DESCRIPTIONS.ODD).toBe(description);

    const row = /^\| `ODD` \|(.*)\|$/m.exec(scratch.read('docs/reference/compliance.md'))?.[1] ?? '';
    const cells = row.match(/(\\.|[^|])+/g) ?? [];
    expect(cells).toHaveLength(4);
    expect(cells[0]?.trim().replace(/\\(.)/g, '$1')).toBe(description);
    expect(cells[0]?.replace(/\\./g, '')).not.toMatch(/[*`<{]/);
  });
});
