import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { quote, toError } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import { kindOf } from '../watch/stamps.js';
import { moduleFilesOf } from './module-file.js';
import { isJavaScript } from './module-format.js';

/** An import that was not found. tsx may then have found it under another name. */
export interface Miss {
  readonly specifier: string;
  readonly importer: string;
  readonly problem: string;
}

const COMPILER_ERROR = /^(.+):(\d+):\d+: ERROR: (.*)$/m;
const MISSING_EXPORT = /export named '(.+)'$|^Named export '(.+?)' not found/;
const BAD_PATTERN = /^Invalid regular expression: (\/.*\/)/;
/** Each takes a process. */
const MAX_CHECKED_FILES = 20;

const isPath = (specifier: string): boolean => /^(?:\.\.?(?:$|[\\/])|file:)/.test(specifier) || isAbsolute(specifier);

/** The files whose coming would make the import work. */
export function pathsThatWouldMend({ specifier, importer }: Miss): string[] {
  if (specifier.startsWith('file:')) return moduleFilesOf(fileURLToPath(specifier));
  if (isPath(specifier)) return moduleFilesOf(resolve(dirname(importer), specifier));
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  const paths: string[] = [];
  for (let folder = dirname(importer); folder !== dirname(folder); folder = dirname(folder)) {
    paths.push(...['package.json', 'index.js'].map((file) => join(folder, 'node_modules', name, file)));
    if (kindOf(join(folder, 'package.json')) === 'file') break;
  }
  return paths;
}

/**
 * Node raises some errors before any code runs, so their stacks have no frame of the app. This gives them a file and a
 * line, and returns any other error as it is.
 * @param files The app's own, in the order in which they were imported.
 */
export function locateFailure(
  thrown: unknown,
  entry: string,
  files: readonly string[],
  misses: readonly Miss[],
): unknown {
  const { name, message, code, stack = '' } = toError(thrown) as NodeJS.ErrnoException;
  if (!(thrown instanceof Error)) return fileError(entry, undefined, message);
  const [, path, line, problem] = (name === 'TransformError' && COMPILER_ERROR.exec(message)) || [];
  if (path && problem) return fileError(path, Number(line), problem, thrown);
  if (code?.endsWith('MODULE_NOT_FOUND')) {
    for (const { specifier, importer } of misses.filter((miss) => miss.problem === message).reverse()) {
      const line = lineOf(importer, specifier);
      const hint = isPath(specifier) ? '' : '. Is the package installed?';
      if (line) return fileError(importer, line, `Cannot find ${quote(specifier)}${hint}`, thrown);
    }
    return fileError(entry, undefined, message, thrown);
  }
  if (name !== 'SyntaxError') return thrown;
  const [, place, ownLine] = /^(.+):(\d+)\n/.exec(stack) ?? [];
  const own = files.find((file) => place === file || place === pathToFileURL(file).href);
  const [, exported, named] = MISSING_EXPORT.exec(message) ?? [];
  const sought = exported ?? named ?? BAD_PATTERN.exec(message)?.[1];
  const from = /requested module '(.+?)'/.exec(message)?.[1] ?? '';
  if (sought) {
    const file = own ?? files.findLast((each) => lineOf(each, sought) && lineOf(each, from));
    const text = from ? `${quote(from)} has no export named ${quote(sought)}` : message;
    return file ? fileError(file, lineOf(file, sought) ?? lineOf(file, from), text, thrown) : thrown;
  }
  if (own) return fileError(own, Number(ownLine), message, thrown);
  if (!stack.includes('node:internal/modules/esm/')) return thrown;
  for (const file of files.filter(isJavaScript).slice(-MAX_CHECKED_FILES).reverse()) {
    const line = lineOfSyntaxError(file, message);
    if (line) return fileError(file, line, message, thrown);
  }
  return thrown;
}

function lineOf(file: string, text: string): number | undefined {
  const source = kindOf(file) === 'file' ? readFileSync(file, 'utf8') : '';
  const index = source.indexOf(text);
  return index < 0 ? undefined : source.slice(0, index).split('\n').length;
}

/** Node shows the place of a syntax error in an ES module only when it ends the process. */
function lineOfSyntaxError(file: string, message: string): number | undefined {
  const options = { input: readFileSync(file), env: {}, encoding: 'utf8' } as const;
  const { stderr } = spawnSync(process.execPath, ['--check', '--input-type=module'], options);
  return stderr.includes(message) ? Number(/^\[stdin\]:(\d+)/m.exec(stderr)?.[1]) : undefined;
}
