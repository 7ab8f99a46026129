import { readFileSync } from 'node:fs';

const manifest: { exports: object } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));

/** The entry points, as the `exports` of package.json list them. Each is the index.ts of its folder in src/. */
export const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((subpath) => !subpath.endsWith('.json'))
  .map((subpath) => ({
    /** What a user imports, such as `pierhead/http2`. */
    specifier: `pierhead${subpath.slice(1)}`,
    source: `src${subpath.slice(1)}/index.ts`,
    /** Its file in dist/, without the extension. */
    output: subpath.slice('./'.length) || 'index',
  }));
