import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PierheadError, quote, toError } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import type { AppTimers } from './app-timers.js';
import type { CompiledModule } from './compile.js';
import { commonJsNames, commonJsReader, fillNamespace, type LinkedModule, type Reader } from './linked-module.js';

/** What a module needs of the graph that it is in. */
export interface Linker {
  /** Finds a module without running it. */
  link(specifier: string, importer: string): LinkedModule;
  import(specifier: string, importer: string): Promise<object>;
  urlOf(specifier: string, importer: string): string;
  createRequire(importer: string): unknown;
  readonly timers: AppTimers;
}

/** One of an app's own files, in one version of the app. */
export class SourceModule implements LinkedModule {
  readonly #path: string;
  readonly #compiled: CompiledModule;
  readonly #linker: Linker;
  readonly #module: { id: string; filename: string; exports: unknown };
  readonly #namespace = Object.create(null, { __esModule: { value: true }, [Symbol.toStringTag]: { value: 'Module' } });
  readonly #body: () => unknown;
  #readers: Readonly<Record<string, Reader>> = {};
  #isNamespaceTaken = false;
  #dependencies: LinkedModule[] | undefined;
  #outcome: { running?: Promise<void>; failure?: { thrown: unknown } } | undefined;

  constructor(path: string, compiled: CompiledModule, linker: Linker) {
    this.#path = path;
    this.#compiled = compiled;
    this.#linker = linker;
    this.#module = { id: path, filename: path, exports: {} };
    const resolve = (specifier: string): string => linker.urlOf(specifier, path);
    this.#body = compiled.instantiate(
      {
        imports: this.#bindImports(),
        meta: { url: pathToFileURL(path).href, filename: path, dirname: dirname(path), resolve },
        load: (specifier) => linker.import(String(specifier), path),
        declare: (readers) => {
          this.#readers = readers;
        },
        timers: linker.timers,
      },
      [this.#module.exports, linker.createRequire(path), this.#module, path, dirname(path)],
    );
  }

  get dependencies(): readonly LinkedModule[] {
    this.#dependencies ??= this.#compiled.requests.map(({ specifier, line }) => {
      try {
        return this.#linker.link(specifier, this.#path);
      } catch (thrown) {
        const error = toError(thrown);
        const namesItsFile = error instanceof PierheadError && error.code === 'ERR_BAD_FILE';
        throw namesItsFile ? error : fileError(this.#path, line, error.message, error);
      }
    });
    return this.#dependencies;
  }

  get namespace(): object {
    this.#isNamespaceTaken = true;
    return fillNamespace(this.#namespace, this);
  }

  get exports(): unknown {
    return this.#compiled.hasExports ? this.namespace : this.#module.exports;
  }

  run(): Promise<void> | void {
    if (this.#outcome?.failure) throw this.#outcome.failure.thrown;
    if (this.#outcome) return this.#outcome.running;
    this.#outcome = {};
    try {
      this.#checkImports();
      const result = this.#body();
      if (this.#compiled.hasTopLevelAwait) this.#outcome.running = this.#await(result);
      else this.#onFinished();
    } catch (thrown) {
      this.#fail(thrown);
    }
    return this.#outcome.running;
  }

  runNow(): void {
    if (this.#compiled.hasTopLevelAwait && (!this.#outcome || this.#outcome.running)) {
      throw fileError(this.#path, undefined, 'a module with top-level await cannot be required. Use import.');
    }
    this.run();
  }

  readerOf(name: string, seen = new Set<LinkedModule>()): Reader | undefined {
    if (!this.#compiled.hasExports) {
      const isKnown = !this.#compiled.isModule || this.#hasCommonJsExports();
      return isKnown ? commonJsReader(() => this.#module.exports, name) : undefined;
    }
    if (Object.hasOwn(this.#readers, name)) return this.#readers[name];
    const index = this.#compiled.requests.findIndex(({ reexports }) => reexports.has(name));
    const imported = this.#compiled.requests[index]?.reexports.get(name);
    if (imported !== undefined) return this.#importReader(index, imported);
    const sources = name === 'default' ? [] : this.#stars(seen);
    return sources.find((each) => each.names(new Set(seen)).includes(name))?.readerOf(name, seen);
  }

  names(seen = new Set<LinkedModule>()): string[] {
    if (!this.#compiled.hasExports) {
      return this.#compiled.isModule && !this.#hasCommonJsExports() ? [] : commonJsNames(this.#module.exports);
    }
    return [
      ...Object.keys(this.#readers),
      ...this.#compiled.requests.flatMap(({ reexports }) => [...reexports.keys()]),
      ...this.#stars(seen).flatMap((each) => each.names(seen).filter((name) => name !== 'default')),
    ];
  }

  /** TypeScript lets a file both `import` and `export =`. */
  #hasCommonJsExports(): boolean {
    const { exports } = this.#module;
    return Object.getPrototypeOf(exports ?? 0) !== Object.prototype || Object.keys(exports as object).length > 0;
  }

  #stars(seen: Set<LinkedModule>): LinkedModule[] {
    seen.add(this);
    return this.dependencies.filter((each, index) => this.#compiled.requests[index]?.isStar && !seen.has(each));
  }

  async #await(result: unknown): Promise<void> {
    await Promise.resolve(result).catch((thrown) => this.#fail(thrown));
    this.#onFinished();
  }

  /** A thrown value that is not an error has no stack, so this is the last place that knows its file. */
  #fail(value: unknown): never {
    const thrown = Object(value) === value ? value : fileError(this.#path, undefined, toError(value).message, value);
    this.#outcome = { failure: { thrown } };
    throw thrown;
  }

  #onFinished(): void {
    this.#outcome = {};
    // A module of a cycle may hold the namespace from a time when not all names were known.
    if (this.#isNamespaceTaken) fillNamespace(this.#namespace, this);
  }

  #bindImports(): object {
    const imports = {};
    for (const [index, request] of this.#compiled.requests.entries()) {
      for (const [local, name] of request.imports) {
        Object.defineProperty(imports, local, { get: this.#importReader(index, name) });
      }
    }
    return imports;
  }

  /** Bound at first use: in a cycle, the other module may not know all of its names before. */
  #importReader(index: number, name: string): Reader {
    let read: Reader | undefined;
    return () => {
      if (read) return read();
      const source = this.dependencies[index] as LinkedModule;
      const namespace = name === '*' ? source.namespace : undefined;
      read = namespace ? () => namespace : source.readerOf(name);
      return read?.();
    };
  }

  #checkImports(): void {
    for (const [index, { specifier, line, imports }] of this.#compiled.requests.entries()) {
      const source = this.dependencies[index] as LinkedModule;
      // In a cycle the source has yet to run, and so may have some of those whose names it passes on.
      if (source instanceof SourceModule && !source.#outcome) continue;
      const missing = [...imports.values()].find((name) => name !== '*' && !source.readerOf(name));
      if (missing) throw fileError(this.#path, line, `${quote(specifier)} has no export named ${quote(missing)}`);
    }
  }
}
