import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { renderDeclarations } from './declarations.js';
import { apply, compare, type Difference, readGenerated } from './files.js';
import { loadSpec } from './load.js';
import { buildModel } from './model.js';
import type { Spec } from './spec.js';
import { renderTemplates } from './templates.js';

const CODE = 'generated';
const PAGES = 'docs/reference';

/** How Pierhead's own outputs under `root` differ from its spec. Writes nothing. */
export function check(root: string): Difference[] {
  const outputs = render(loadSpec(root));
  return [...compare(root, outputs), ...findOthers(root, outputs)];
}

/** Brings the outputs under `root` up to date and returns what it changed. A `CodegenError` comes before any write. */
export function generate(root: string): Difference[] {
  const differences = check(root);
  apply(root, differences);
  return differences;
}

/** The text of every output, by its path from the root. */
function render(spec: Spec): Map<string, string> {
  const model = buildModel(spec);
  const under = (folder: string, files: Map<string, string>): [string, string][] =>
    [...files].map(([name, text]) => [`${folder}/${name}`, text]);
  return new Map([
    ...under(CODE, renderDeclarations(model)),
    ...under(CODE, renderTemplates('tables', model)),
    ...under(PAGES, renderTemplates('reference', model)),
  ]);
}

/** The strays, and pages written by hand. Other tools may share generated/, and hidden files are an editor's. */
function findOthers(root: string, outputs: ReadonlyMap<string, string>): Difference[] {
  return [CODE, PAGES]
    .filter((folder) => existsSync(join(root, folder)))
    .flatMap((folder) =>
      readdirSync(join(root, folder))
        .sort()
        .flatMap((name): Difference[] => {
          const file = `${folder}/${name}`;
          if (name.startsWith('.') || outputs.has(file)) return [];
          if (/\.(?:ts|md)$/.test(name) && readGenerated(join(root, file))) return [{ file, kind: 'stray' }];
          return folder === PAGES ? [{ file, kind: 'foreign' }] : [];
        }),
    );
}
