import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';
import { ROOT } from './processes.js';

export const SOURCE = join(ROOT, 'src');

/** Relative to src/, with forward slashes. */
export const nameOf = (path) => relative(SOURCE, path).split(sep).join('/');

export const FILES = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => nameOf(join(SOURCE, file)));

export const textOf = (file) => readFileSync(join(SOURCE, file), 'utf8');

function resolve(file, specifier) {
  if (!specifier.startsWith('.')) return specifier;
  const path = join(SOURCE, dirname(file), specifier.replace(/\.js$/, '.ts'));
  if (!existsSync(path)) throw new Error(`${file} imports ${specifier}, which does not exist`);
  return nameOf(path);
}

/** What each file imports, types and lazy imports included: files by their name, and packages by theirs. */
export const IMPORTS = new Map(
  FILES.map((file) => [
    file,
    ts.preProcessFile(textOf(file)).importedFiles.map(({ fileName }) => resolve(file, fileName)),
  ]),
);

/** Every file and package that `start` leads to. It includes `start` only if that is in a circle. */
export function reachableFrom(start, imports = IMPORTS) {
  const found = new Set(imports.get(start));
  for (const file of found) for (const next of imports.get(file) ?? []) found.add(next);
  return found;
}

/** The groups of files that all lead to one another. */
export function importCircles(imports = IMPORTS) {
  const reach = new Map([...imports.keys()].map((file) => [file, reachableFrom(file, imports)]));
  const circles = [...reach].map(([file, others]) => [...others].filter((other) => reach.get(other)?.has(file)).sort());
  return [...new Map(circles.map((circle) => [circle.join(), circle])).values()].filter((circle) => circle.length > 0);
}
