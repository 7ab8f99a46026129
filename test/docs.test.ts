import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { checkExample, examplesOf, usesQuic } from './support/examples.js';
import { INSTALLED } from './support/package.js';
import { ROOT } from './support/processes.js';

const PAGES = ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith('.md'),
);

// Inside the checkout, so that an example finds the package and its dependencies.
let folder;
beforeAll(() => {
  folder = mkdtempSync(join(ROOT, 'examples', 'tmp-'));
});
afterAll(() => rmSync(folder, { recursive: true }));

function save(page, { name, code }) {
  const file = join(folder, basename(page, '.md'), `${name}.ts`);
  mkdirSync(join(file, '..'), { recursive: true });
  writeFileSync(file, code);
  return file;
}

let program;
function compileAll() {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const files = PAGES.flatMap((page) => examplesOf(page).map((example) => save(page, example)));
  return ts.createProgram(files, ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options);
}

describe.each(PAGES.filter((page) => examplesOf(page).length > 0))('%s', (page) => {
  test('the examples type-check', () => {
    program ??= compileAll();
    const problems = examplesOf(page).flatMap((example) => {
      const file = program.getSourceFile(save(page, example));
      return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    });
    expect(ts.formatDiagnostics(problems, ts.createCompilerHost({}))).toBe('');
  });

  test.each(examplesOf(page).filter((example) => !usesQuic(example)))(
    'the example at line $line prints what it says',
    async (example) => {
      await checkExample(example);
    },
  );
});

describe('docs/troubleshooting.md', () => {
  const page = 'docs/troubleshooting.md';
  const sessions = [
    ...readFileSync(join(ROOT, page), 'utf8').matchAll(/^\$ NODE_DEBUG=(\S+) node (\w+)\.js\n(.*?)^```/gms),
  ];
  const withoutNumbers = (text) => text.replace(/\d+/g, '0');

  test.each(sessions.map(([, ...parts]) => parts))(
    'NODE_DEBUG=%s node %s.js prints what it shows',
    async (areas, name, shown) => {
      const example = examplesOf(page).find((each) => each.name === name);
      const trace = await checkExample(example, { NODE_DEBUG: areas.replaceAll("'", '') });
      for (const line of shown.trimEnd().split('\n')) expect(withoutNumbers(trace)).toContain(withoutNumbers(line));
    },
  );
});

test.each(PAGES)('the links of %s lead somewhere in the installed package', (page) => {
  const text = readFileSync(join(ROOT, page), 'utf8').replace(/^```.*?^```$/gms, '');
  const targets = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(join(INSTALLED, page, '..', target)))).toEqual([]);
});
