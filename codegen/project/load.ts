import { lstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { SPEC_ROOT } from '../../src/cli/package-files.js';
import { listAt, type Source } from '../entries.js';
import { readJsonFile } from '../json-file.js';
import { readBuiltIn, SPEC_NAMES, unknownFiles } from '../load.js';
import { CodegenError } from '../problems.js';
import { RULES } from '../rules.js';
import { Schemas } from '../schema.js';
import type { Spec, SpecName } from '../spec.js';
import { compareWithBuiltIn } from './overlaps.js';

export interface LoadedProject {
  readonly builtIn: Spec;
  /** The project's entries. Each list is there, even if the project does not have its file. */
  readonly own: Spec;
  /** What the project says about built-in names that may not do what it expects. */
  readonly notes: readonly string[];
}

/** Reads and checks the spec files in `folder`. Throws one `CodegenError` with every problem. */
export function loadProject(cwd: string, folder: string): LoadedProject {
  const problems = unknownFiles(cwd, folder);
  const notes: string[] = [];
  const schemas = new Schemas(SPEC_ROOT, problems);
  const builtIn = eachFile(readBuiltIn);

  function load<Name extends SpecName>(name: Name): Spec[Name] {
    const empty = withoutEntries(builtIn[name]);
    const path = join(folder, `${name}.json`).replaceAll('\\', '/');
    // A link that leads nowhere is a missing file to report, not one that the project does without.
    const file = lstatSync(resolve(cwd, path), { throwIfNoEntry: false }) && readJsonFile(cwd, path, problems);
    if (!file) return empty;
    const source: Source = { report: file.report, broken: schemas.validate(name, file), builtIn: builtIn[name] };
    if (source.broken.some((broken) => broken.length <= 1)) return empty;
    const own = { ...empty, ...(file.value as object) };
    RULES[name](own, source);
    compareWithBuiltIn(name, file.value as object, builtIn, source, (at, text) => notes.push(file.describe(at, text)));
    return own;
  }

  const own = eachFile(load);
  if (problems.length > 0) throw new CodegenError(problems);
  return { builtIn, own, notes };
}

/** The built-in entries of each list, followed by the project's. */
export function combine({ builtIn, own }: LoadedProject): Spec {
  return eachFile((name) => mapLists(builtIn[name], (key, list) => [...list, ...listAt(own[name], key)]));
}

function withoutEntries<File extends object>(file: File): File {
  return mapLists(file, () => []);
}

function mapLists<File extends object>(file: File, map: (key: string, list: unknown[]) => unknown[]): File {
  const entries = Object.entries(file).map(([key, value]) => [key, Array.isArray(value) ? map(key, value) : value]);
  return Object.fromEntries(entries);
}

function eachFile(read: <Name extends SpecName>(name: Name) => Spec[Name]): Spec {
  const spec: unknown = Object.fromEntries(SPEC_NAMES.map((name) => [name, read(name)]));
  return spec as Spec;
}
