// Comparing outputs with the files on disk, and writing them. Only a file that the generator wrote is ever changed.

import { randomUUID } from 'node:crypto';
import { lstatSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { CodegenError } from './problems.js';
import { hasNotice } from './text.js';

/**
 * A difference between the files on disk and what the specs give. A `stray` is an output that is no longer needed.
 * A `foreign` file is in the way, and was not written by the generator.
 */
export type Difference =
  | { readonly file: string; readonly kind: 'missing' | 'stale'; readonly text: string }
  | { readonly file: string; readonly kind: 'stray' | 'foreign' };

/** The text of a file that the generator wrote, with the line endings that it wrote. It writes no links or folders. */
export function readGenerated(path: string): string | undefined {
  const text = lstatSync(path).isFile() ? readFileSync(path, 'utf8') : '';
  return hasNotice(text) ? text.replaceAll('\r\n', '\n') : undefined;
}

/** The outputs that are not on disk as they should be. Their paths are relative to `root`. */
export function compare(root: string, outputs: ReadonlyMap<string, string>): Difference[] {
  return [...outputs].flatMap(([file, text]): Difference[] => {
    const path = resolve(root, file);
    if (!lstatSync(path, { throwIfNoEntry: false })) return [{ file, kind: 'missing', text }];
    const present = readGenerated(path);
    if (present === undefined) return [{ file, kind: 'foreign' }];
    return present === text ? [] : [{ file, kind: 'stale', text }];
  });
}

export function describeDifference({ file, kind }: Difference): string {
  return `${file}: ${kind === 'foreign' ? 'was not written by the generator; move it out of this folder' : kind}`;
}

/** Removes the strays, then writes the rest: where file names ignore case, a stray can be an output's old name. */
export function apply(root: string, differences: readonly Difference[]): void {
  const foreign = differences.filter(({ kind }) => kind === 'foreign');
  if (foreign.length > 0) throw new CodegenError(foreign.map(describeDifference));
  for (const { file, kind } of differences) if (kind === 'stray') rmSync(resolve(root, file));
  for (const difference of differences)
    if ('text' in difference) write(resolve(root, difference.file), difference.text);
}

/** By renaming, so that a watcher never reads half a file, and a hard link to the old file keeps its content. */
function write(path: string, text: string): void {
  const temporary = join(dirname(path), `.${basename(path)}.${randomUUID()}`);
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(temporary, text);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
