import { randomUUID } from 'node:crypto';
import nodeModule from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { findTsconfig, parseTsconfig } from 'get-tsconfig';
import { toError } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import type { CompilerSetup } from '../ipc/protocol.js';
import { HOOKS_MODULE } from '../package-files.js';
import type { Inputs } from '../watch/inputs.js';
import { hasChangedSince } from '../watch/stamps.js';
import * as hooks from './hooks.js';
import { locateFailure, type Miss, pathsThatWouldMend } from './load-failure.js';
import { isInstalled, isModuleFile } from './module-file.js';
import { manifestOf } from './module-format.js';
import { hookRequire } from './require-hooks.js';

/** For each major version of Node before 26, the first in which tsx uses hooks in the main thread. */
const SYNC_HOOKS_SINCE = ['22.22.3', '24.11.1', '25.1.0'];
/** The clock of the file system may lag by a tick of the kernel. */
const CLOCK_LAG = 10;
const MAX_MISSES = 1000;

/** Hooks in the main thread come before the others, so ours are beneath tsx's only if both are of one kind. */
function hasSyncHooks(): boolean {
  const { node } = process.versions;
  const since = SYNC_HOOKS_SINCE.find((each) => Number.parseInt(each, 10) === Number.parseInt(node, 10)) ?? '26';
  return node.localeCompare(since, 'en', { numeric: true }) >= 0;
}

function registerHooks(given: object): void {
  (nodeModule as unknown as { registerHooks(hooks: object): void }).registerHooks(given);
}

function registerOuterHook(): void {
  const source = `export { loadAfterCompiler as load } from ${JSON.stringify(pathToFileURL(HOOKS_MODULE))}`;
  if (hasSyncHooks()) registerHooks({ load: hooks.loadAfterCompiler });
  else nodeModule.register(`data:text/javascript,${encodeURIComponent(source)}`);
}

/** Imports the config and the apps through Node, with tsx for TypeScript, JSX and `paths`, and notes their files. */
export class AppModules {
  /** That of the first app, once a module has been imported. */
  setup: CompilerSetup | undefined;
  readonly #inputs: Inputs;
  readonly #ownFiles = new Set<string>();
  readonly #misses: Miss[] = [];
  readonly #port: hooks.ResolutionPort = { postMessage: (resolution) => this.#note(resolution) };
  #threadPort: MessagePort | undefined;
  #compiler: { readonly fingerprint: string; unregister(): Promise<void> } | undefined;

  constructor(inputs: Inputs) {
    this.#inputs = inputs;
  }

  /** Starts the compiler, and loads what most apps import from Pierhead. */
  async warmUp({ tsconfig }: CompilerSetup): Promise<void> {
    await this.#useCompiler(tsconfig);
    // tsx goes by the end of the URL, and skips esbuild for a text that it has seen.
    await import(`data:text/javascript,import 'pierhead';import 'pierhead/handlers';//${randomUUID()}.ts`);
  }

  /** Resolves to the exports of the module, whichever kind it is. */
  async import(path: string): Promise<Record<string, unknown>> {
    if (!isModuleFile(path)) throw fileError(path, undefined, 'only TypeScript, JavaScript and JSON can be imported');
    const tsconfig = process.env.TSX_TSCONFIG_PATH ?? findTsconfig(dirname(path));
    const startedAt = Date.now() - CLOCK_LAG;
    if (tsconfig) this.#inputs.add(resolve(tsconfig));
    this.#watchPackage(dirname(path));
    await this.#useCompiler(tsconfig);
    this.setup ??= { tsconfig };
    try {
      const namespace = await import(pathToFileURL(path).href);
      return namespace.default?.__esModule ? namespace.default : namespace;
    } catch (thrown) {
      this.#readThreadPort();
      for (const each of this.#misses.flatMap(pathsThatWouldMend)) {
        this.#inputs.add(each, hasChangedSince(each, startedAt) ? 'missing' : undefined);
      }
      throw locateFailure(thrown, path, [...this.#ownFiles], this.#misses);
    } finally {
      this.#readThreadPort();
    }
  }

  /** tsx has one tsconfig at a time. Imports that come after the load get that of the first app. */
  async finishLoading(): Promise<void> {
    if (this.setup) await this.#useCompiler(this.setup.tsconfig);
  }

  async #useCompiler(tsconfig: string | undefined): Promise<void> {
    const fingerprint = JSON.stringify([tsconfig, tsconfig && readTsconfig(tsconfig)]);
    if (fingerprint === this.#compiler?.fingerprint) return;
    const [forImport, forRequire] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
    if (this.#compiler) await this.#compiler.unregister();
    else this.#registerHooks();
    const undoImport = forImport.register({ tsconfig: tsconfig ?? false });
    registerOuterHook();
    const undoRequire = hookRequire(
      () => withTsconfigVariable(tsconfig, forRequire.register),
      this.#port,
      hasSyncHooks(),
    );
    const unregister = (): Promise<void> => {
      undoRequire();
      return undoImport();
    };
    this.#compiler = { fingerprint, unregister };
  }

  #registerHooks(): void {
    if (hasSyncHooks()) {
      hooks.initialize({ port: this.#port });
      registerHooks({ resolve: hooks.resolve, load: hooks.load });
      return;
    }
    const { port1, port2 } = new MessageChannel();
    nodeModule.register(pathToFileURL(HOOKS_MODULE), { data: { port: port2 }, transferList: [port2] });
    port1.on('message', this.#port.postMessage).unref();
    this.#threadPort = port1;
  }

  #readThreadPort(): void {
    for (let next = this.#threadPort && receiveMessageOnPort(this.#threadPort); next; ) {
      this.#note(next.message);
      next = receiveMessageOnPort(this.#threadPort as MessagePort);
    }
  }

  #note(resolution: hooks.Resolution): void {
    if ('problem' in resolution) {
      if (this.#misses.push(resolution) > MAX_MISSES) this.#misses.shift();
      return;
    }
    const { path, stamp } = resolution;
    if (hooks.isOwnFile(path)) this.#ownFiles.add(path);
    else if (!isInstalled(path)) return;
    this.#inputs.add(path, stamp);
  }

  /** An install changes these files even if it upgrades only what the app's packages depend on. */
  #watchPackage(folder: string): void {
    const manifest = manifestOf(folder);
    if (manifest === undefined) return;
    this.#inputs.add(manifest);
    for (const name of ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml']) {
      this.#inputs.add(join(dirname(manifest), 'node_modules', name));
    }
  }
}

function readTsconfig(path: string): object {
  try {
    return parseTsconfig(path);
  } catch (cause) {
    throw fileError(path, undefined, toError(cause).message, cause);
  }
}

/** For `require`, tsx takes its tsconfig from the environment alone. */
function withTsconfigVariable(tsconfig: string | undefined, register: () => () => void): () => void {
  if (tsconfig === undefined || process.env.TSX_TSCONFIG_PATH !== undefined) return register();
  process.env.TSX_TSCONFIG_PATH = tsconfig;
  try {
    return register();
  } finally {
    delete process.env.TSX_TSCONFIG_PATH;
  }
}
