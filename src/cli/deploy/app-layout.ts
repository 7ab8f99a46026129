import { readdirSync, readFileSync } from 'node:fs';
import { basename, extname, join, resolve } from 'node:path';
import { quote } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import { parseJsonFile } from '../config/config-file.js';
import { moduleFilesOf } from '../modules/module-file.js';
import type { Inputs } from '../watch/inputs.js';
import { kindOf } from '../watch/stamps.js';
import { hasDefaultExport, isScript, isServerSource } from './private-files.js';

/** What a folder offers. */
export interface AppLayout {
  readonly module: string | undefined;
  /** The folder of its static files. */
  readonly files: string | undefined;
  /** Set if `files` is the whole folder, which is a guess. Throws if the folder looks like the source of an app. */
  readonly checkGuess?: () => void;
  /** Set if the package names a module that does not exist. */
  readonly notBuilt?: Error | undefined;
}

const USUAL_NAMES = ['index', 'app', 'server', 'src/index', 'src/app', 'src/server'];
const CONDITIONS = ['.', 'node', 'import', 'require', 'default'];
/** `npm init` writes this into every package, so it is no sign of a module. */
const DEFAULT_MAIN = 'index.js';

/**
 * A package's own word on its module comes first. Otherwise `index.html` marks plain files, whose scripts are for
 * browsers. A package without either is never served whole.
 */
export function layoutOf(folder: string, inputs: Inputs): AppLayout {
  const findFile = (name: string) => moduleFilesOf(resolve(folder, name)).find((path) => inputs.add(path) === 'file');
  const find = (name: string): string | undefined => {
    const file = findFile(name);
    return file && !/\.(?:json|html|css)$/.test(file) ? file : undefined;
  };
  const manifest = join(folder, 'package.json');
  const isPackage = inputs.add(manifest) === 'file';
  const declared = isPackage ? declaredModule(manifest, inputs) : undefined;
  const missing =
    declared === undefined || findFile(declared)
      ? undefined
      : fileError(
          manifest,
          undefined,
          `its main module ${quote(declared)} does not exist. Build it, or ${NAME_THE_APP}`,
        );
  const notBuilt = declared === DEFAULT_MAIN ? undefined : missing;
  const whole: AppLayout = {
    module: undefined,
    files: folder,
    notBuilt,
    checkGuess() {
      const source = notBuilt ? undefined : findSource(folder, isPackage);
      if (notBuilt || source) throw missing ?? looksLikeSource(folder, source as string);
    },
  };
  let module = declared === undefined ? undefined : find(declared);
  if (!module && inputs.add(join(folder, 'index.html')) === 'file') return whole;
  for (const name of USUAL_NAMES) module ??= find(name);
  const files = inputs.add(join(folder, 'public')) === 'folder' ? join(folder, 'public') : undefined;
  if (module) return { module, files };
  return files || isPackage ? { module, files, notBuilt } : whole;
}

/** A script in the folder or its `src/` that is more likely for a server than for a page. */
function findSource(folder: string, isPackage: boolean): string | undefined {
  const index = join(folder, 'index.html');
  const page = kindOf(index) === 'file' ? readFileSync(index, 'latin1') : undefined;
  const namesIn = (prefix: string): string[] =>
    kindOf(join(folder, prefix)) === 'folder' ? readdirSync(join(folder, prefix)).map((name) => prefix + name) : [];
  return [...namesIn(''), ...namesIn('src/')].find((name) => {
    const file = join(folder, name);
    if (!isScript(name) || /^\.|\.(?:config|d)\.\w+$/.test(name) || kindOf(file) !== 'file') return false;
    if (isServerSource(file)) return true;
    if (page === undefined) return hasDefaultExport(file);
    const stem = name.slice(0, -extname(name).length);
    if (page.includes(basename(name)) || !USUAL_NAMES.includes(stem)) return false;
    return stem.endsWith('server') || hasDefaultExport(file) || (isPackage && !page.includes('<script'));
  });
}

const NAME_THE_APP = 'name the app: pierhead run <file>';

function looksLikeSource(folder: string, name: string): Error {
  const problem = `this looks like the source of an app, so its folder is not served as plain files`;
  return fileError(join(folder, name), undefined, `${problem}. To serve them, use --resources; or ${NAME_THE_APP}`);
}

function declaredModule(manifest: string, inputs: Inputs): string | undefined {
  const { exports, main } = Object(parseJsonFile(inputs.readText(manifest), manifest).value);
  return targetOf(exports) ?? targetOf(main);
}

function targetOf(exports: unknown): string | undefined {
  if (typeof exports === 'string') return exports;
  const choices = Object.entries(exports ?? {}).filter(([key]) => Array.isArray(exports) || CONDITIONS.includes(key));
  return choices.map(([, value]) => targetOf(value)).find((target) => target !== undefined);
}

export function nothingToServe(path: string): Error {
  const wanted = 'no module (main in package.json, or index, app or server), index.html or public folder';
  return fileError(path, undefined, `this package has ${wanted}. Name the app: pierhead run <file>`);
}
