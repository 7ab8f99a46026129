import { realpathSync } from 'node:fs';
import nodeModule from 'node:module';
import { extname, isAbsolute, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { fileError } from '../../base/text-file.js';
import { parseJsonFile } from '../config/json-file.js';
import type { Inputs } from '../watch/inputs.js';
import type { AppTimers } from './app-timers.js';
import { type CompiledModule, compile, isModuleFile, stopCompiler } from './compile.js';
import { ExternalModule, type LinkedModule, ValueModule } from './linked-module.js';
import { type ImportStyle, type ResolveImport, Resolver } from './resolver.js';
import { type Linker, SourceModule } from './source-module.js';

export interface ModuleGraphOptions {
  inputs: Inputs;
  timers: AppTimers;
  resolveImport: ResolveImport;
  /** Modules that are given and not loaded, by specifier. */
  provided: Readonly<Record<string, object>>;
  /** Those of an earlier graph, so that only changed files are compiled again. */
  compiled?: ReadonlyMap<string, CompiledModule> | undefined;
}

/** The modules of one version of an app. Each runs once in it, and all are collected with it. */
export class ModuleGraph implements Linker {
  readonly compiled = new Map<string, CompiledModule>();
  readonly resolver: Resolver;
  readonly timers: AppTimers;
  readonly #inputs: Inputs;
  readonly #compiledEarlier: ReadonlyMap<string, CompiledModule>;
  readonly #provided = new Map<string, LinkedModule>();
  readonly #modules = new Map<string, LinkedModule>();

  constructor({ inputs, timers, resolveImport, provided, compiled = new Map() }: ModuleGraphOptions) {
    this.#inputs = inputs;
    this.timers = timers;
    this.#compiledEarlier = compiled;
    this.resolver = new Resolver(inputs, resolveImport);
    // What an app loads through a `require` of its own making belongs to its version too.
    const createRequire = (from: string | URL): unknown => this.createRequire(toImporter(from));
    const module = new ValueModule(
      new Proxy(nodeModule, {
        get: (target, name) => (name === 'createRequire' ? createRequire : Reflect.get(target, name)),
      }),
    );
    this.#provided.set('module', module).set('node:module', module);
    for (const [name, exports] of Object.entries({ ...timers.modules, ...provided }))
      this.#provided.set(name, new ValueModule(exports));
  }

  /** Runs the module in a file, and resolves to its namespace. */
  async load(path: string): Promise<Record<string, unknown>> {
    this.#inputs.add(path);
    return (await run(this.#moduleAt(realpathSync(path), false))) as Record<string, unknown>;
  }

  stopCompiler(): Promise<void> {
    return stopCompiler();
  }

  link(specifier: string, importer: string, style: ImportStyle = 'import'): LinkedModule {
    const provided = this.#provided.get(specifier);
    if (provided) return provided;
    const { id, isExternal } = this.resolver.resolve(specifier, importer, style);
    return this.#moduleAt(id, isExternal);
  }

  async import(specifier: string, importer: string): Promise<object> {
    return run(this.link(specifier, importer));
  }

  urlOf(specifier: string, importer: string): string {
    // As in Node, a relative specifier need not name a module, nor anything that exists.
    if (/^\.{0,2}\//.test(specifier)) return new URL(specifier, pathToFileURL(importer)).href;
    const { id } = this.resolver.resolve(specifier, importer, 'import');
    return isAbsolute(id) ? pathToFileURL(id).href : id;
  }

  createRequire(importer: string): unknown {
    const require = (specifier: string): unknown => {
      const module = this.link(specifier, importer, 'require');
      for (const each of inRunningOrder(module)) each.runNow();
      return module.exports;
    };
    const native = nodeModule.createRequire(importer);
    const resolve = (specifier: string, options?: { paths?: string[] }): string =>
      options ? native.resolve(specifier, options) : this.resolver.resolve(specifier, importer, 'require').id;
    return Object.assign(require, native, { resolve: Object.assign(resolve, native.resolve) });
  }

  #moduleAt(id: string, isExternal: boolean): LinkedModule {
    let module = this.#modules.get(id);
    if (!module) {
      module = isExternal ? new ExternalModule(id) : this.#read(id);
      this.#modules.set(id, module);
    }
    return module;
  }

  #read(path: string): LinkedModule {
    if (extname(path) === '.json') return new ValueModule(parseJsonFile(this.#inputs.readText(path), path));
    if (!isModuleFile(path)) throw fileError(path, undefined, 'only TypeScript, JavaScript and JSON can be imported');
    const source = this.#inputs.readText(path);
    const compiled = compile(path, source, this.resolver.compilerOptionsOf(path), this.#compiledEarlier.get(path));
    this.compiled.set(path, compiled);
    return new SourceModule(path, compiled, this);
  }
}

function toImporter(from: string | URL): string {
  const path = String(from).startsWith('file:') ? fileURLToPath(from) : String(from);
  return /[\\/]$/.test(path) ? join(path, 'index.js') : path;
}

async function run(module: LinkedModule): Promise<object> {
  for (const each of inRunningOrder(module)) await each.run();
  return module.namespace;
}

/** Each module after those that it imports. To list them compiles them all, so no code runs if any is malformed. */
function inRunningOrder(
  module: LinkedModule,
  seen = new Set<LinkedModule>(),
  order: LinkedModule[] = [],
): LinkedModule[] {
  if (seen.has(module)) return order;
  seen.add(module);
  for (const dependency of module.dependencies) inRunningOrder(dependency, seen, order);
  order.push(module);
  return order;
}
