import { readFileSync } from 'node:fs';

const page = readFileSync(new URL('../../docs/architecture.md', import.meta.url), 'utf8');
const section = page.split(/^## /m).find((text) => text.startsWith('Exceptions to public APIs')) ?? '';

/** The rows of the manual's table of exceptions to public APIs: a file in src/, and the test files that guard it. */
export const API_EXCEPTIONS = [...section.matchAll(/^\| `([^`]+)`.*/gm)].map(([row, file]) => ({
  file,
  tests: row.match(/(?<=`)test\/[^`]+\.test\.ts(?=`)/g) ?? [],
}));
