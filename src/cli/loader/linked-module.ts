import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PIERHEAD_FOLDER } from '../package-files.js';

/** Gives the present value of an export. */
export type Reader = () => unknown;

/** A module in the graph of one version. */
export interface LinkedModule {
  /** Those that must run before it. */
  readonly dependencies: readonly LinkedModule[];
  /** What `import *` gives. */
  readonly namespace: object;
  /** What `require` gives. */
  readonly exports: unknown;
  /** Runs it, unless it has run or is running. */
  run(): Promise<void> | void;
  /** The same for `require`, which cannot wait. */
  runNow(): void;
  /** `seen` holds the modules that have been asked, since `export *` may lead in a circle. */
  readerOf(name: string, seen?: Set<LinkedModule>): Reader | undefined;
  names(seen?: Set<LinkedModule>): string[];
}

type Exports = Record<string, unknown>;

const hasProperties = (value: unknown): value is Exports => Object(value) === value;

/** How an `import` sees what CommonJS exports. TypeScript and Babel mark theirs with `__esModule`. */
export function commonJsReader(exports: () => unknown, name: string): Reader {
  return () => {
    const value = exports() as Exports | undefined;
    return name === 'default' && !value?.__esModule ? value : value?.[name];
  };
}

export const commonJsNames = (exports: unknown): string[] => [
  'default',
  ...(hasProperties(exports) ? Object.keys(exports) : []),
];

/** Gives `namespace` a getter for each export of `module` that it lacks. */
export function fillNamespace(namespace: object, module: LinkedModule): object {
  for (const name of module.names().sort()) {
    const get = Object.hasOwn(namespace, name) ? undefined : module.readerOf(name);
    if (get) Object.defineProperty(namespace, name, { get, enumerable: true });
  }
  return namespace;
}

/** A module whose exports are at hand: JSON, or one of Pierhead's own. */
export class ValueModule implements LinkedModule {
  readonly dependencies = [];
  readonly exports: unknown;

  constructor(exports: unknown) {
    this.exports = exports;
  }

  get namespace(): object {
    return fillNamespace({}, this);
  }

  run(): void {}

  runNow(): void {}

  readerOf(name: string): Reader | undefined {
    return this.names().includes(name) ? commonJsReader(() => this.exports, name) : undefined;
  }

  names(): string[] {
    return commonJsNames(this.exports);
  }
}

const nodeRequire = createRequire(PIERHEAD_FOLDER);

/** How often the import of each file has failed. */
const failedImports = new Map<string, number>();

/** Node remembers a failed import by its URL. A package may have been half installed, so the next try has a new URL. */
async function importFile(path: string): Promise<Exports> {
  const failures = failedImports.get(path) ?? 0;
  try {
    return await import(pathToFileURL(path).href + (failures > 0 ? `?retry=${failures}` : ''));
  } catch (thrown) {
    failedImports.set(path, failures + 1);
    throw thrown;
  }
}

/** A built-in module or an installed package. Node loads it, and it stays for the life of the process. */
export class ExternalModule implements LinkedModule {
  readonly dependencies = [];
  readonly #id: string;
  #namespace: Exports | undefined;

  constructor(id: string) {
    this.#id = id;
  }

  get namespace(): object {
    return this.#namespace ?? {};
  }

  get exports(): unknown {
    return nodeRequire(this.#id);
  }

  async run(): Promise<void> {
    if (this.#id.endsWith('.node')) this.runNow();
    this.#namespace ??= await (isAbsolute(this.#id) ? importFile(this.#id) : import(this.#id));
  }

  runNow(): void {
    this.#namespace ??= new ValueModule(this.exports).namespace as Exports;
  }

  readerOf(name: string): Reader | undefined {
    const namespace = this.#namespace ?? {};
    if (name in namespace) return () => namespace[name];
    // Node finds the names of a CommonJS package by reading its text, and misses some that TypeScript allows.
    const whole = namespace.default;
    return hasProperties(whole) && name in whole ? () => whole[name] : undefined;
  }

  names(): string[] {
    return Object.keys(this.namespace);
  }
}
