// Fails if a regular expression in the shipped code could let a peer stall the process.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findSlowExpressions } from './findings.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const problems = ['src', 'generated', 'examples']
  .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((file) => file.endsWith('.ts') && !file.includes('node_modules'))
  .flatMap((file) =>
    findSlowExpressions(readFileSync(join(ROOT, file), 'utf8')).map(
      ({ line, message }) => `${file}:${line}: ${message}`,
    ),
  );
for (const problem of problems) console.error(problem);
if (problems.length > 0) {
  console.error(
    'Rewrite each, or say why no peer can reach it in a "// regex-lint: reason" comment on the line above.',
  );
  process.exitCode = 1;
}
