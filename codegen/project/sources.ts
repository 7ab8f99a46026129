// Where a project's spec files are: in folders of its own, and in installed packages.

import { existsSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative, resolve } from 'node:path';
import { CodegenError } from '../problems.js';
import { SPEC_NAMES } from '../spec.js';

/** A folder of spec files. */
export interface SpecSource {
  /** An absolute path. */
  readonly folder: string;
  /** The name that it was found by, if it is in an installed package. */
  readonly packageName?: string;
}

const DEFAULT_RECORD = JSON.stringify(['../spec']);
const RECORD_START = '// Specs: ';

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
const isPath = (name: string): boolean => name.startsWith('.') || resolve(name) === name;

export const specFilesOf = ({ folder }: SpecSource): string[] => SPEC_NAMES.map((name) => join(folder, `${name}.json`));

/** Each name is a folder in `base` or else a package. Packages come first, so that the project's own are on top. */
export function findSources(base: string, names: readonly string[]): SpecSource[] {
  const problems: string[] = [];
  const sources = names.flatMap((name) => findSource(base, name, problems) ?? []);
  if (problems.length > 0) throw new CodegenError(problems);
  const distinct = new Map(sources.map((source) => [realpathSync(source.folder), source]));
  return [...distinct.values()].sort((a, b) => Number(!a.packageName) - Number(!b.packageName));
}

function findSource(base: string, name: string, problems: string[]): SpecSource | undefined {
  const path = resolve(base, name);
  if (isFolder(path) && !existsSync(join(path, 'package.json'))) return { folder: path };
  const root = isFolder(path) ? path : findPackage(base, name);
  if (root === undefined) {
    const missing = isPath(name) ? 'is missing' : `is missing, and no package ${name} is installed`;
    problems.push(`${path}: ${existsSync(path) ? 'is not a folder' : missing}`);
    return undefined;
  }
  const source = { folder: specFolderOf(root), ...(root !== path && { packageName: name }) };
  if (hasSpecFiles(source)) return source;
  problems.push(`${root}: has no spec files. A package keeps them in spec/, which its "files" must list`);
  return undefined;
}

/** Not by `require.resolve`, since a package of specs has no entry point, and its `exports` may hide its files. */
function findPackage(base: string, name: string): string | undefined {
  const places = isPath(name) ? [] : createRequire(join(base, 'index.js')).resolve.paths(`${name}/spec`);
  return places?.map((place) => join(place, name)).find(isFolder);
}

const hasSpecFiles = (source: SpecSource): boolean => specFilesOf(source).some(existsSync);

const specFolderOf = (root: string): string => (isFolder(join(root, 'spec')) ? join(root, 'spec') : root);

/** The comment by which `pierhead run` finds the sources of the module in `out`. The default needs none. */
export function recordOf(sources: readonly SpecSource[], out: string): string | undefined {
  const pathOf = (folder: string): string => `./${relative(out, folder).replaceAll('\\', '/')}`.replace('./..', '..');
  const record = JSON.stringify(sources.map(({ folder, packageName }) => packageName ?? pathOf(folder)));
  // These two would end the comment.
  const escaped = record.replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
  return record === DEFAULT_RECORD ? undefined : RECORD_START + escaped;
}

/** The sources that the text of a module in `out` was generated from. `undefined` if they are not all there. */
export function recordedSources(text: string, out: string): SpecSource[] | undefined {
  const [, line = ''] = text.split('\n', 2);
  const record = line.startsWith(RECORD_START) ? line.slice(RECORD_START.length) : undefined;
  try {
    const sources = findSources(out, JSON.parse(record ?? DEFAULT_RECORD));
    // A module of the first release has no record wherever its specs are, and `spec` may then hold a project's tests.
    return record !== undefined || sources.every(hasSpecFiles) ? sources : undefined;
  } catch {
    return undefined;
  }
}
