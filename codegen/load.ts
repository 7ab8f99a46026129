import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readJsonFile } from './json-file.js';
import { CodegenError } from './problems.js';
import { RULES } from './rules.js';
import { Schemas } from './schema.js';
import type { Spec, SpecName } from './spec.js';

const NAMES = Object.keys(RULES) as SpecName[];

/** Reads and checks all of `<root>/spec`. Throws one `CodegenError` with every problem. */
export function loadSpec(root: string): Spec {
  const directory = join(root, 'spec');
  if (!existsSync(directory)) throw new CodegenError([`${directory}: is missing`]);
  const problems = unknownFiles(directory);
  const schemas = new Schemas(root, problems);

  function load<Name extends SpecName>(name: Name): Spec[Name] | undefined {
    const file = readJsonFile(root, `spec/${name}.json`, problems);
    if (!file) return undefined;
    const broken = schemas.validate(name, file);
    const value = file.value as Spec[Name];
    // The rules can step over a broken entry, but need the lists themselves.
    if (broken.every((path) => path.length > 1)) RULES[name](value, { report: file.report, broken });
    return value;
  }

  const spec: unknown = Object.fromEntries(NAMES.map((name) => [name, load(name)]));
  if (problems.length > 0) throw new CodegenError(problems);
  return spec as Spec;
}

/** A fact put into a misnamed file would otherwise be dropped without a word. */
function unknownFiles(directory: string): string[] {
  const known = NAMES.map((name) => `${name}.json`);
  return readdirSync(directory)
    .filter((file) => /^[^.].*(?<!\.schema)\.json$/i.test(file) && !known.includes(file))
    .sort()
    .map((file) => `spec/${file}: unknown spec file; the known ones are ${known.join(', ')}`);
}
