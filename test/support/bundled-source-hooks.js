// Node's module hooks, which lead a child process of a test to the bundle that bundled-source.ts writes.
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The command finds its files relative to its source, and the preload changes the process that loads it. */
export const isBundled = (file) =>
  /^(?:src|generated)\/(?!cli\/|node\/register\/).*\.ts$/.test(relative(ROOT, file).replaceAll(sep, '/'));

export const standInFor = (file, folder) => join(folder, relative(ROOT, file).replace(/\.ts$/, '.mjs'));

let bundleFolder;

export function initialize(folder) {
  bundleFolder = folder;
}

export async function resolve(specifier, context, next) {
  const entry = /^pierhead(\/[\w/]+)?$/.exec(specifier);
  const resolved = entry
    ? { url: pathToFileURL(join(ROOT, 'src', entry[1] ?? '', 'index.ts')).href }
    : await next(specifier, context);
  const file = resolved.url.startsWith('file:') && fileURLToPath(resolved.url);
  if (file && isBundled(file)) return { url: pathToFileURL(standInFor(file, bundleFolder)).href, shortCircuit: true };
  return entry ? next(specifier, context) : resolved;
}

/** Past tsx, which would rewrite the bundle. */
export function load(url, context, next) {
  if (!url.startsWith(pathToFileURL(bundleFolder).href)) return next(url, context);
  return { format: 'module', source: readFileSync(new URL(url)), shortCircuit: true };
}
