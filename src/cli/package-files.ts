import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** In a checkout the command can run from its TypeScript source. In the package, all of its files are in dist/. */
const IS_SOURCE = import.meta.url.endsWith('.ts');

const pathOf = (inSource: string, inPackage: string): string =>
  fileURLToPath(new URL(IS_SOURCE ? inSource : inPackage, import.meta.url));

/** The folder of Pierhead's own code. */
export const PIERHEAD_FOLDER = pathOf('../', './');

/** The folder that holds spec/, with the built-in specs and their schemas. */
export const SPEC_ROOT = pathOf('../../', './');

/** The generator's Handlebars templates. */
export const TEMPLATE_FOLDER = pathOf('../../codegen/templates/', './templates/');

/** The program of a background server and of a worker. */
export const CHILD_PROGRAM = pathOf('./child.ts', './cli-child.cjs');

/** What Node needs to run `CHILD_PROGRAM`: for source, the loader that this process has. */
export const CHILD_NODE_ARGS: readonly string[] = IS_SOURCE ? process.execArgv : [];

export function packageVersion(): string {
  return JSON.parse(readFileSync(pathOf('../../package.json', '../package.json'), 'utf8')).version;
}
