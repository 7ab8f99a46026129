import { extname, join, resolve } from 'node:path';
import { fileError } from '../../base/text-file.js';
import { parseJsonFile } from '../config/json-file.js';
import { findModuleFile } from '../loader/module-file.js';
import type { Inputs } from '../watch/inputs.js';

/** What a folder offers. */
export interface AppLayout {
  readonly module: string | undefined;
  /** The folder of its static files. */
  readonly files: string | undefined;
}

const USUAL_NAMES = ['index', 'app', 'server', 'src/index', 'src/app', 'src/server'];
const CONDITIONS = ['.', 'node', 'import', 'require', 'default'];

/**
 * A package's own word on its module comes first. Otherwise `index.html` marks plain files, whose scripts are for
 * browsers. A package without a module is never served whole: its source is nobody else's business.
 */
export function layoutOf(folder: string, inputs: Inputs): AppLayout {
  const find = (name: string): string | undefined => {
    const file = findModuleFile(resolve(folder, name), (path) => inputs.add(path));
    return file && extname(file) !== '.json' ? file : undefined;
  };
  const manifest = join(folder, 'package.json');
  const isPackage = inputs.add(manifest) === 'file';
  const declared = isPackage ? declaredModule(manifest, inputs) : undefined;
  let module = declared === undefined ? undefined : find(declared);
  if (!module && inputs.add(join(folder, 'index.html')) === 'file') return { module, files: folder };
  for (const name of USUAL_NAMES) module ??= find(name);
  if (inputs.add(join(folder, 'public')) === 'folder') return { module, files: join(folder, 'public') };
  return { module, files: module || isPackage ? undefined : folder };
}

function declaredModule(manifest: string, inputs: Inputs): string | undefined {
  const { exports, main } = Object(parseJsonFile(inputs.readText(manifest), manifest));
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
