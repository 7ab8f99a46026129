import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { generateProject } from '../../codegen/project/generate.js';
import { scratchFolder } from './processes.js';

/** Writes `specs` to `<folder>/spec`. Its keys are file names without `.json`, and its values are JSON values or text. */
export async function writeSpecs(folder, specs) {
  await mkdir(join(folder, 'spec'), { recursive: true });
  for (const [name, spec] of Object.entries(specs)) {
    const text = typeof spec === 'string' ? spec : JSON.stringify(spec, undefined, 2);
    await writeFile(join(folder, 'spec', `${name}.json`), text);
  }
}

/** Does in `folder` what `pierhead codegen` does. Returns the generated file's path and the generator's notes. */
export async function generateFrom(folder, specs) {
  await writeSpecs(folder, specs);
  const { notes } = generateProject({ cwd: folder, spec: 'spec', out: 'generated', check: false });
  return { file: join(folder, 'generated/index.ts'), notes };
}

/** The generated code, by the JSON of its specs. Many tests of a file use the same ones. */
const codeBySpecs = new Map();

/** Generates a project's module and imports it. Its facts are registered until the test ends. */
export async function importGenerated(specs) {
  const [folder, key] = [await scratchFolder(), JSON.stringify(specs)];
  if (!codeBySpecs.has(key)) codeBySpecs.set(key, await readFile((await generateFrom(folder, specs)).file));
  // A new path each time, so that the module runs again.
  const file = join(folder, 'module.ts');
  await writeFile(file, codeBySpecs.get(key));
  const generated = await import(file);
  onTestFinished(generated.unregisterSpec);
  return generated;
}
