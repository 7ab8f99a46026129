import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ENTRY_POINTS } from '../packaging/entry-points.js';
import { ROOT } from './support/processes.js';

/** The generated pages are in the folders of docs/. */
const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith('.md'),
);

/** The words of the code blocks and code spans, since prose may use `router` or `sessions` as ordinary words. */
const SHOWN = new Set(
  PAGES.flatMap((page) => readFileSync(join(ROOT, page), 'utf8').match(/^```.*?^```|`[^`\n]+`/gms) ?? []).flatMap(
    (code) => code.match(/[\w$]+/g) ?? [],
  ),
);

// The preload exports nothing.
const MODULES = ENTRY_POINTS.filter(({ specifier }) => specifier !== 'pierhead/node/register');

test.each(MODULES)('a hand-written page shows each value that $specifier exports', async ({ source }) => {
  const names = Object.keys(await import(join(ROOT, source)));
  expect(names).not.toEqual([]);
  expect(names.filter((name) => !SHOWN.has(name))).toEqual([]);
});
