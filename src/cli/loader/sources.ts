import { InvalidArgumentError, quote } from '../../base/errors.js';
import { suggest } from '../../base/options.js';
import type { LoginService } from '../../handlers/security/index.js';
import { Inputs } from '../watch/inputs.js';
import type { CompiledModule } from './compile.js';
import type { ModuleGraph } from './module-graph.js';

/** The files and modules of one version: its config and its apps. The compiler is loaded with the first module. */
export class Sources {
  readonly inputs = new Inputs();
  /** What `loginService(name)` gives this version's modules. */
  readonly loginServices = new Map<string, LoginService>();
  #compiledEarlier: ReadonlyMap<string, CompiledModule> | undefined;
  #graph: ModuleGraph | undefined;

  /** @param earlier Those of the version before, whose unchanged files need no compiling. */
  constructor(earlier?: Sources) {
    this.#compiledEarlier = earlier ? earlier.#graph?.compiled : undefined;
  }

  /**
   * Runs a module, and resolves to its namespace.
   * @param packageFolders Where to look for the packages that are not found from the module itself.
   */
  async load(path: string, packageFolders: readonly string[] = []): Promise<Record<string, unknown>> {
    if (!this.#graph) {
      const [{ ModuleGraph }, { pierheadModules }, { resolve }] = await Promise.all([
        import('./module-graph.js'),
        import('./pierhead-modules.js'),
        // An ES module, which Node before 20.19 cannot require.
        import('import-meta-resolve'),
      ]);
      const provided = pierheadModules((name) => this.#loginService(name));
      this.#graph = new ModuleGraph({
        inputs: this.inputs,
        provided,
        resolveImport: resolve,
        compiled: this.#compiledEarlier,
      });
      this.#compiledEarlier = undefined;
    }
    for (const folder of packageFolders) this.#graph.resolver.alsoSearch(folder);
    return this.#graph.load(path);
  }

  /** Frees the compiler's process and thread. It starts again if it is needed. */
  async stopCompiler(): Promise<void> {
    if (this.#graph) await (await import('esbuild')).stop();
  }

  /** For when the version is over. */
  close(): void {
    this.#graph?.clearIntervals();
  }

  #loginService(name: string): LoginService {
    const service = this.loginServices.get(name);
    if (!service) {
      const hint = suggest(String(name), [...this.loginServices.keys()]);
      throw new InvalidArgumentError(`loginServices in the config has no ${quote(String(name))}. ${hint}`);
    }
    // Without its life cycle, which the command runs, however many handlers use it.
    return { login: (user, password) => service.login(user, password), find: (user) => service.find(user) };
  }
}
