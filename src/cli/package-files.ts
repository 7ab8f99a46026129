import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** In a checkout the command can run from its TypeScript source. In the package, all of its files are in dist/. */
const IS_SOURCE = import.meta.url.endsWith('.ts');

/** `inSource` is relative to this file, and `inPackage` to dist/. */
const pathOf = (inSource: string, inPackage: string): string =>
  fileURLToPath(new URL(IS_SOURCE ? inSource : `../../${inPackage}`, import.meta.url));

/** The second is where source maps point. */
const OWN_FOLDERS = [pathOf('../', './'), pathOf('../', '../src/')];

export const isPierheadFile = (path: string): boolean => OWN_FOLDERS.some((folder) => path.startsWith(folder));

/**
 * The file of an entry point such as `pierhead/handlers`, in the copy of the package that is running. `undefined` for
 * any other specifier.
 */
export function entryPointFile(specifier: string): string | undefined {
  const match = /^pierhead(?:\/([\w/]+))?$/.exec(specifier);
  const file = match && pathOf(`../${match[1] ?? '.'}/index.ts`, `./${match[1] ?? 'index'}.cjs`);
  return file && existsSync(file) ? file : undefined;
}

/** The folder that holds spec/, with the built-in specs and their schemas. */
export const SPEC_ROOT = pathOf('../../', './');

/** The generator's Handlebars templates. */
export const TEMPLATE_FOLDER = pathOf('../../codegen/templates/', './templates/');

/** The supervisor that `start` forks. */
export const BACKGROUND_PROGRAM = pathOf('./background/main.ts', './cli-background.cjs');

/** The process that runs one version of the apps. */
export const WORKER_PROGRAM = pathOf('./worker/main.ts', './cli-worker.cjs');

/** For a Node that runs module hooks in a thread of their own. */
export const HOOKS_MODULE = pathOf('./modules/hooks.ts', './cli-hooks.cjs');

/** What Node needs to run these programs: for source, the loader that this process has. */
export const CHILD_NODE_ARGS: readonly string[] = IS_SOURCE ? process.execArgv : [];

export function packageVersion(): string {
  return JSON.parse(readFileSync(pathOf('../../package.json', '../package.json'), 'utf8')).version;
}
