import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { toError } from '../src/base/errors.js';
import { describeDifference } from './files.js';
import { check, generate } from './generate.js';
import { CodegenError } from './problems.js';

const USAGE = `Usage: npm run codegen -- [--check] [--root <folder>]

Writes generated/ and docs/reference/ from spec/.

  --check          write nothing; fail if an output is stale, missing or stray
  --root <folder>  the folder that holds spec/ and the outputs (default: this checkout)`;

const OPTIONS = {
  check: { type: 'boolean' },
  root: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

function run(): void {
  const { values } = parseArgs({ options: OPTIONS });
  const root = values.root ?? fileURLToPath(new URL('..', import.meta.url));
  if (values.help) {
    console.log(USAGE);
  } else if (values.check) {
    const lines = check(root).map(describeDifference);
    if (lines.length > 0) fail(`${lines.join('\n')}\n\nThese do not match spec/. Run \`npm run codegen\`.`);
    else console.log('generated/ and docs/reference/ are current.');
  } else {
    const lines = generate(root).map(({ file, kind }) => `${kind === 'stray' ? 'removed' : 'wrote'} ${file}`);
    console.log(lines.join('\n') || 'Nothing to change.');
  }
}

function fail(message: string): void {
  console.error(message);
  process.exitCode = 1;
}

try {
  run();
} catch (thrown) {
  const error: NodeJS.ErrnoException = toError(thrown);
  if (error instanceof CodegenError) fail(`${error.message}\n\nNothing was written.`);
  else if (error.code?.startsWith('ERR_PARSE_ARGS')) fail(`${error.message}\n\n${USAGE}`);
  else if (error.syscall) fail(error.message);
  else throw error;
}
