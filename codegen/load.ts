import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { SPEC_ROOT } from '../src/cli/package-files.js';
import { checkCompleteness } from './completeness.js';
import { readJsonFile } from './json-file.js';
import { CodegenError } from './problems.js';
import { RULES } from './rules.js';
import { Schemas } from './schema.js';
import { SPEC_NAMES, type Spec, type SpecName } from './spec.js';

/** A package may have its spec files beside these. */
const PACKAGE_FILE = /^(?:package|package-lock|tsconfig)\.json$/;

/** One of the spec files that come with the generator. */
export function readBuiltIn<Name extends SpecName>(name: Name): Spec[Name] {
  return JSON.parse(readFileSync(join(SPEC_ROOT, `spec/${name}.json`), 'utf8'));
}

/** Reads and checks all of `<root>/spec`, as Pierhead's own specs. Throws one `CodegenError` with every problem. */
export function loadSpec(root: string): Spec {
  const problems = unknownFiles(root, 'spec');
  const schemas = new Schemas(root, problems);

  function load<Name extends SpecName>(name: Name): Spec[Name] | undefined {
    // A folder that was stored before this kind of spec existed has neither the file nor its schema.
    const isPresent = (extension: string): boolean => existsSync(join(root, `spec/${name}${extension}`));
    if (!isPresent('.json') && !isPresent('.schema.json')) return readBuiltIn(name);
    const file = readJsonFile(root, `spec/${name}.json`, problems);
    if (!file) return undefined;
    const source = { report: file.report, broken: schemas.validate(name, file) };
    const value = file.value as Spec[Name];
    // The rules can step over a broken entry, but need the lists themselves.
    if (source.broken.every((path) => path.length > 1) && checkCompleteness(name, value, source)) {
      RULES[name](value, source);
    }
    return value;
  }

  const spec: unknown = Object.fromEntries(SPEC_NAMES.map((name) => [name, load(name)]));
  if (problems.length > 0) throw new CodegenError(problems);
  return spec as Spec;
}

/** The problems of misnamed files in `folder`, whose facts would otherwise be dropped without a word. */
export function unknownFiles(root: string, folder: string): string[] {
  const path = resolve(root, folder);
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isDirectory()) throw new CodegenError([`${path}: ${found ? 'is not a folder' : 'is missing'}`]);
  const known = SPEC_NAMES.map((name) => `${name}.json`);
  const looksLikeSpec = (file: string): boolean =>
    /^[^.].*(?<!\.schema)\.json$/i.test(file) ||
    known.includes(file.replace(/\.(?:json[5c]|json\.txt|ya?ml)$/, '.json'));
  return readdirSync(path)
    .filter((file) => looksLikeSpec(file) && !known.includes(file) && !PACKAGE_FILE.test(file))
    .sort()
    .map(
      (file) =>
        `${join(folder, file).replaceAll('\\', '/')}: unknown spec file; the known ones are ${known.join(', ')}`,
    );
}
