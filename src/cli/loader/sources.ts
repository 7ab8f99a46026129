import { InvalidArgumentError, quote } from '../../base/errors.js';
import { suggest } from '../../base/options.js';
import type { LoginService } from '../../handlers/security/index.js';
import { Inputs } from '../watch/inputs.js';
import { appTimers } from './app-timers.js';
import type { CompiledModule } from './compile.js';
import type { ModuleGraph } from './module-graph.js';
import { VersionScopes } from './version-scopes.js';

/** Gives the modules that an app imports from the command and not from its own `node_modules`, by specifier. */
export type ProvideModules = (loginService: (name: string) => LoginService) => Promise<Record<string, object>>;

/** The files and modules of one version: its config and its apps. The compiler is loaded with the first module. */
export class Sources {
  readonly inputs = new Inputs();
  readonly scopes = new VersionScopes();
  /** What `loginService(name)` gives this version's modules. */
  readonly loginServices = new Map<string, LoginService>();
  readonly #provideModules: ProvideModules;
  #compiledEarlier: ReadonlyMap<string, CompiledModule> | undefined;
  #graph: ModuleGraph | undefined;

  constructor(provideModules: ProvideModules) {
    this.#provideModules = provideModules;
  }

  /** Empty sources for the next version, which need not compile the files that have not changed. */
  next(): Sources {
    const next = new Sources(this.#provideModules);
    next.#compiledEarlier = this.#graph?.compiled;
    return next;
  }

  /**
   * Runs a module, and resolves to its namespace.
   * @param packageFolders Where to look for the packages that are not found from the module itself.
   */
  async load(path: string, packageFolders: readonly string[] = []): Promise<Record<string, unknown>> {
    this.#graph ??= await this.#createGraph();
    for (const folder of packageFolders) this.#graph.resolver.alsoSearch(folder);
    return this.#graph.load(path);
  }

  /** Frees the compiler's process and thread. It starts again if it is needed. */
  async stopCompiler(): Promise<void> {
    await this.#graph?.stopCompiler();
  }

  /** For when the version is over. */
  close(): void {
    this.scopes.close();
  }

  async #createGraph(): Promise<ModuleGraph> {
    const { ModuleGraph } = await import('./module-graph.js');
    const modules = Object.entries(await this.#provideModules((name) => this.#loginService(name)));
    const provided = Object.fromEntries(modules.map(([name, exports]) => [name, this.scopes.bind(exports)]));
    const { resolve: resolveImport } = await import('import-meta-resolve');
    const compiled = this.#compiledEarlier;
    this.#compiledEarlier = undefined;
    return new ModuleGraph({
      inputs: this.inputs,
      timers: appTimers(() => this.scopes.ownerOfTimers),
      provided,
      resolveImport,
      compiled,
    });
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
