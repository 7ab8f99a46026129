import { realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, extname, isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createPathsMatcher, findTsconfig, parseTsconfig } from 'get-tsconfig';
import { PierheadError, quote, toError } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import { type Inputs, kindOf } from '../watch/inputs.js';
import { findModuleFile } from './module-file.js';

export type ImportStyle = 'import' | 'require';

/** `import.meta.resolve` for any parent, which Node has only behind a flag. */
export type ResolveImport = (specifier: string, parentUrl: string) => string;

export interface Resolved {
  /** A path, or the name or URL of a module that has no file. */
  readonly id: string;
  /** Whether Node loads it, once for all versions. */
  readonly isExternal: boolean;
}

interface Project {
  readonly compilerOptions: object;
  pathsFor(specifier: string): string[];
}

const isInstalled = (path: string): boolean => path.split(sep).includes('node_modules');

/** Finds what a specifier means: as TypeScript does for an app's own files, and as Node does for packages. */
export class Resolver {
  readonly #inputs: Inputs;
  readonly #resolveImport: ResolveImport;
  /** Where else to look for packages. An unpacked archive is far from any node_modules. */
  readonly #fallbacks: string[] = [];
  readonly #projects = new Map<string, Project>();

  constructor(inputs: Inputs, resolveImport: ResolveImport) {
    this.#resolveImport = resolveImport;
    this.#inputs = inputs;
  }

  alsoSearch(folder: string): void {
    this.#fallbacks.push(join(folder, 'package.json'));
  }

  compilerOptionsOf(path: string): object {
    return this.#projectOf(dirname(path)).compilerOptions;
  }

  resolve(specifier: string, importer: string, style: ImportStyle): Resolved {
    if (isBuiltin(specifier) || specifier.startsWith('data:')) return { id: specifier, isExternal: true };
    const path = specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier;
    const isPath = /^\.\.?(?:$|[\\/])/.test(path) || isAbsolute(path);
    const candidates = isPath
      ? [resolve(dirname(importer), withoutQuery(path))]
      : this.#projectOf(dirname(importer)).pathsFor(specifier);
    for (const candidate of candidates) {
      const file = this.#findFile(resolve(candidate), importer);
      if (file) return resolved(file, isInstalled(file) && !isInstalled(importer));
    }
    const file = isPath ? undefined : this.#findInPackage(specifier, importer, style);
    if (file) return resolved(file, isInstalled(file));
    const code = style === 'import' ? 'ERR_MODULE_NOT_FOUND' : 'MODULE_NOT_FOUND';
    const message = `Cannot find ${quote(specifier)}${isPath ? '' : '. Is the package installed?'}`;
    // Code that tries an optional package looks for Node's codes.
    throw Object.assign(new PierheadError('ERR_MODULE_NOT_FOUND', message), { code });
  }

  #findFile(path: string, importer: string): string | undefined {
    const look = isInstalled(path) ? kindOf : (each: string) => this.#inputs.add(each);
    const file = findModuleFile(path, look, /\.[cm]?tsx?$/.test(importer));
    return file && realpathSync(file);
  }

  #findInPackage(specifier: string, importer: string, style: ImportStyle): string | undefined {
    for (const parent of [importer, ...this.#fallbacks]) {
      const target = this.#resolvePackage(specifier, parent, style);
      const file = target && this.#findFile(target, importer);
      if (file) return file;
    }
    // To install the package is the change that mends the app.
    const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
    for (let folder = dirname(importer); folder !== dirname(folder); folder = dirname(folder)) {
      this.#inputs.add(join(folder, 'node_modules', name, 'package.json'));
      if (this.#inputs.add(join(folder, 'package.json')) === 'file') break;
    }
    return undefined;
  }

  #resolvePackage(specifier: string, parent: string, style: ImportStyle): string | undefined {
    try {
      return style === 'import'
        ? fileURLToPath(this.#resolveImport(specifier, pathToFileURL(parent).href))
        : createRequire(parent).resolve(specifier);
    } catch (thrown) {
      if ((thrown as NodeJS.ErrnoException).code?.endsWith('MODULE_NOT_FOUND')) return undefined;
      throw thrown;
    }
  }

  #projectOf(folder: string): Project {
    let project = this.#projects.get(folder);
    if (!project) {
      const path = isInstalled(folder) ? undefined : findTsconfig(folder);
      const isInherited = path !== undefined && resolve(dirname(path)) !== folder;
      project = isInherited ? this.#projectOf(resolve(dirname(path))) : this.#readProject(path);
      this.#projects.set(folder, project);
    }
    return project;
  }

  #readProject(path: string | undefined): Project {
    if (path === undefined) return { compilerOptions: {}, pathsFor: () => [] };
    this.#inputs.add(resolve(path));
    try {
      const config = parseTsconfig(path);
      return {
        compilerOptions: config.compilerOptions ?? {},
        pathsFor: createPathsMatcher({ path, config }) ?? (() => []),
      };
    } catch (cause) {
      throw fileError(path, undefined, toError(cause).message, cause);
    }
  }
}

/** Only the last segment can have a query. A folder may have a question mark in its name. */
function withoutQuery(path: string): string {
  const mark = path.indexOf('?', Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')));
  return mark < 0 ? path : path.slice(0, mark);
}

const resolved = (id: string, isExternal: boolean): Resolved => ({
  id,
  isExternal: extname(id) === '.node' || (isExternal && extname(id) !== '.json'),
});
