import { describeValue, InvalidArgumentError, PierheadError, quote } from './errors.js';
import { checkValue, is, type Rules, suggest } from './options.js';

const PLUGIN_NAME = is.rule('a string that is not empty', (value) => typeof value === 'string' && value !== '');

/** The plugins of one kind, by name. Built-in plugins have the same interface as a user's. */
export class Registry<Plugin extends { readonly name: string }> {
  readonly #kind: string;
  readonly #members: Partial<Rules<Plugin>>;
  readonly #builtIn = new Map<string, Plugin>();
  readonly #registered = new Map<string, Plugin>();
  #byName: ReadonlyMap<string, Plugin> | undefined;

  /**
   * @param kind What a message calls one plugin, such as "pool strategy".
   * @param members The members that each plugin must have.
   */
  constructor(kind: string, members: Partial<Rules<Plugin>> = {}) {
    this.#kind = kind;
    this.#members = members;
  }

  /** The built-in plugins, then the user's. It is the same map until a registration changes. */
  get byName(): ReadonlyMap<string, Plugin> {
    this.#byName ??= new Map([...this.#builtIn, ...this.#registered]);
    return this.#byName;
  }

  get names(): string[] {
    return [...this.byName.keys()];
  }

  addBuiltIn(plugin: Plugin): void {
    this.#builtIn.set(plugin.name, plugin);
    this.#byName = undefined;
  }

  /**
   * @param mayReplaceBuiltIn For a name that may have been the user's before it was built in.
   * @returns A function that undoes the registration.
   */
  register(plugin: Plugin, mayReplaceBuiltIn = false): () => void {
    checkValue(`A ${this.#kind}`, plugin, is.object);
    const { name } = plugin;
    checkValue(`The name of a ${this.#kind}`, name, PLUGIN_NAME);
    for (const member of Object.keys(this.#members) as (keyof Plugin & string)[]) {
      const rule = this.#members[member];
      if (rule) checkValue(`${member} of the ${this.#kind} ${quote(name)}`, plugin[member], rule);
    }
    if ((this.#builtIn.has(name) && !mayReplaceBuiltIn) || this.#registered.has(name)) {
      throw new PierheadError(
        'ERR_DUPLICATE_PLUGIN',
        `A ${this.#kind} named ${quote(name)} is already registered. Choose another name.`,
      );
    }
    this.#registered.set(name, plugin);
    this.#byName = undefined;
    return () => {
      if (this.#registered.get(name) === plugin) this.unregister(name);
    };
  }

  /** Says whether a user's plugin had that name. */
  unregister(name: string): boolean {
    checkValue(`The name of a ${this.#kind}`, name, PLUGIN_NAME);
    this.#byName = undefined;
    if (this.#registered.delete(name)) return true;
    if (!this.#builtIn.has(name)) return false;
    throw new InvalidArgumentError(`The ${this.#kind} ${quote(name)} is built in, and cannot be unregistered`);
  }

  find(name: string): Plugin | undefined {
    return this.byName.get(name);
  }

  /** As `find`, but an unknown name is an error that lists the known ones. */
  get(name: string): Plugin {
    const plugin = this.find(name);
    if (plugin) return plugin;
    const known = `Known: ${this.names.join(', ')}.`;
    const hint = suggest(String(name), this.names);
    const advice = hint === known ? known : `${hint} ${known}`;
    throw new PierheadError('ERR_UNKNOWN_PLUGIN', `No ${this.#kind} is named ${describeValue(name)}. ${advice}`);
  }
}
