import { readFileSync } from 'node:fs';
import { mkdir, mkdtemp, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { expect, inject } from 'vitest';
import { certificate } from './certificates.js';
import { INSTALLED } from './package.js';
import { ROOT, run } from './processes.js';

/** The TypeScript blocks of a Markdown file. */
export function examplesOf(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const examples = [...text.matchAll(/^```ts\n(.*?)^```$/gms)].map((match) => {
    const line = text.slice(0, match.index).split('\n').length;
    // One that begins with the name of its file can be imported by the others.
    return { line, code: match[1], name: /^\/\/ ([\w.]+)\.ts\n/.exec(match[1])?.[1] ?? `line-${line}` };
  });
  return examples.map((example) => ({ ...example, all: examples }));
}

/** Such an example needs Node 26, so test/cli/http3.test.ts runs it. */
export const usesQuic = ({ code }) => /'h3'|pierhead\/io/.test(code);

// An example finds the installed package first, and then the checkout's other packages, such as Express.
const outer = await mkdtemp(join(inject('runFolder'), 'examples-'));
const folder = join(outer, 'project');
await symlink(join(ROOT, 'node_modules'), join(outer, 'node_modules'), 'junction');
await mkdir(join(folder, 'node_modules'), { recursive: true });
await writeFile(join(folder, 'package.json'), '{ "type": "module" }');
await symlink(INSTALLED, join(folder, 'node_modules/pierhead'), 'junction');

/** Runs an example on the installed package. It must print the text of each `// =>` comment, in order. Returns its standard error. */
export async function checkExample({ code, name, all }, variables = {}) {
  const own = await mkdtemp(join(folder, 'example-'));
  const file = join(own, `${name}.js`);
  for (const each of all.filter((other) => other.name === name || code.includes(`'./${other.name}.js'`))) {
    await writeFile(
      join(own, `${each.name}.js`),
      (await transform(each.code, { loader: 'ts', target: 'node20' })).code,
    );
  }
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: '0', ...variables };
  await Promise.all(['key', 'cert'].map((name) => writeFile(join(own, `${name}.pem`), certificate[name])));
  const cwd = code.includes("'cert.pem'") ? own : ROOT;
  let { stdout, stderr } = await run(process.execPath, [file], { timeout: 50_000, env, cwd });
  for (const [, promised] of code.matchAll(/\/\/ => (.*)/g)) {
    expect(stdout).toContain(promised);
    stdout = stdout.slice(stdout.indexOf(promised) + promised.length);
  }
  return stderr;
}
