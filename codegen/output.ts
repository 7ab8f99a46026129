import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { renderDeclarations } from './declarations.js';
import { buildModel } from './model.js';
import type { Spec } from './spec.js';
import { renderTemplates } from './templates.js';
import { hasNotice } from './text.js';

const CODE = 'generated';
const PAGES = 'docs/reference';

/** A difference between the checkout and what the spec gives. `file` is relative to the root. */
export type Difference =
  | { readonly file: string; readonly kind: 'missing' | 'stale'; readonly text: string }
  | { readonly file: string; readonly kind: 'stray' };

/** The text of every output, by its path from the root. */
export function render(spec: Spec): Map<string, string> {
  const model = buildModel(spec);
  const under = (folder: string, files: Map<string, string>): [string, string][] =>
    [...files].map(([name, text]) => [`${folder}/${name}`, text]);
  return new Map([
    ...under(CODE, renderDeclarations(model)),
    ...under(CODE, renderTemplates('tables', model)),
    ...under(PAGES, renderTemplates('reference', model)),
  ]);
}

/** Finds what `apply` would have to change. Hidden files, such as an editor's, are left out. */
export function compare(root: string, outputs: ReadonlyMap<string, string>): Difference[] {
  const differences: Difference[] = [];
  for (const [file, text] of outputs) {
    const path = join(root, file);
    if (!existsSync(path)) differences.push({ file, kind: 'missing', text });
    else if (readFileSync(path, 'utf8') !== text) differences.push({ file, kind: 'stale', text });
  }
  for (const folder of [CODE, PAGES].filter((name) => existsSync(join(root, name)))) {
    for (const name of readdirSync(join(root, folder)).sort()) {
      const file = `${folder}/${name}`;
      if (!name.startsWith('.') && !outputs.has(file)) differences.push({ file, kind: 'stray' });
    }
  }
  return differences;
}

/** Whether this is a stray among the pages that someone wrote by hand, which removing would lose. */
export function isHandWritten(root: string, { file, kind }: Difference): boolean {
  if (kind !== 'stray' || !file.startsWith(PAGES)) return false;
  const path = join(root, file);
  return !statSync(path).isFile() || !hasNotice(readFileSync(path, 'utf8'));
}

/** Removes the strays, then writes the rest: where file names ignore case, a stray can be an output's old name. */
export function apply(root: string, differences: readonly Difference[]): void {
  for (const { file, kind } of differences) if (kind === 'stray') rmSync(join(root, file), { recursive: true });
  for (const difference of differences) {
    if (difference.kind === 'stray') continue;
    const path = join(root, difference.file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, difference.text);
  }
}
