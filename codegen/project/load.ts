import { lstatSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { SPEC_ROOT } from '../../src/cli/package-files.js';
import { listAt, type Source } from '../entries.js';
import { type JsonFile, readJsonFile } from '../json-file.js';
import { readBuiltIn, unknownFiles } from '../load.js';
import { CodegenError, type JsonPath } from '../problems.js';
import { RULES } from '../rules.js';
import { Schemas } from '../schema.js';
import { SPEC_NAMES, type Spec, type SpecName } from '../spec.js';
import { MergedFile } from './merge.js';
import { compareWithBuiltIn } from './overlaps.js';
import type { SpecSource } from './sources.js';

export interface LoadedProject {
  readonly builtIn: Spec;
  /** The project's entries. Each list is there, even if the project does not have its file. */
  readonly own: Spec;
  /** What the project says about built-in names that may not do what it expects. */
  readonly notes: readonly string[];
}

/** A file whose lists can be read, though some of their entries may be broken. */
interface ReadFile {
  readonly file: JsonFile;
  readonly broken: readonly JsonPath[];
}

/** Reads, checks and merges the spec files of `sources`. Throws one `CodegenError` with every problem. */
export function loadProject(cwd: string, sources: readonly SpecSource[]): LoadedProject {
  const folders = sources.map(({ folder }) => relative(cwd, folder) || '.');
  const problems = folders.flatMap((folder) => unknownFiles(cwd, folder));
  const notes: string[] = [];
  const schemas = new Schemas(SPEC_ROOT, problems);
  const builtIn = eachFile(readBuiltIn);

  function read(name: SpecName, folder: string): ReadFile[] {
    const path = join(folder, `${name}.json`).replaceAll('\\', '/');
    // A link that leads nowhere is a missing file to report, not one that the project does without.
    const file = lstatSync(resolve(cwd, path), { throwIfNoEntry: false }) && readJsonFile(cwd, path, problems);
    if (!file) return [];
    const broken = schemas.validate(name, file);
    return broken.some((each) => each.length <= 1) ? [] : [{ file, broken }];
  }

  function load<Name extends SpecName>(name: Name): Spec[Name] {
    const empty = withoutEntries(builtIn[name]);
    const problemsBefore = problems.length;
    const files = folders.flatMap((folder) => read(name, folder));
    for (const { file, broken } of files) {
      const value = file.value as object;
      const others = files.filter((each) => each.file !== file).map((each) => each.file.value as object);
      const source: Source = { report: file.report, broken, builtIn: builtIn[name], others };
      RULES[name]({ ...empty, ...value }, source);
      compareWithBuiltIn(name, value, builtIn, source, (at, text) => notes.push(file.describe(at, text)));
    }
    if (problems.length > problemsBefore) return empty;
    const merged = new MergedFile(
      name,
      files.map(({ file }) => file),
    );
    const own = { ...empty, ...merged.lists };
    // Facts that are sound in each file can still be unsound together.
    if (files.length > 1 && problems.length === problemsBefore) {
      RULES[name](own, { report: merged.report, broken: [], builtIn: builtIn[name] });
    }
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
