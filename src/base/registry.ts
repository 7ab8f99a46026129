import { describeValue, PierheadError, quote } from './errors.js';
import { checkValue, is, type Rules } from './options.js';

const PLUGIN_NAME = is.rule('a string that is not empty', (value) => typeof value === 'string' && value !== '');

/** The plugins of one kind, by name. Built-in plugins enter through `register` as a user's do. */
export class Registry<Plugin extends { readonly name: string }> {
  readonly #kind: string;
  readonly #members: Partial<Rules<Plugin>>;
  readonly #plugins = new Map<string, Plugin>();

  /**
   * @param kind What a message calls one plugin, such as "pool strategy".
   * @param members The members that each plugin must have.
   */
  constructor(kind: string, members: Partial<Rules<Plugin>> = {}) {
    this.#kind = kind;
    this.#members = members;
  }

  get names(): string[] {
    return [...this.#plugins.keys()];
  }

  register(plugin: Plugin): void {
    checkValue(`A ${this.#kind}`, plugin, is.object);
    checkValue(`The name of a ${this.#kind}`, plugin.name, PLUGIN_NAME);
    for (const member of Object.keys(this.#members) as (keyof Plugin & string)[]) {
      const rule = this.#members[member];
      if (rule) checkValue(`${member} of the ${this.#kind} ${quote(plugin.name)}`, plugin[member], rule);
    }
    if (this.#plugins.has(plugin.name)) {
      throw new PierheadError(
        'ERR_DUPLICATE_PLUGIN',
        `A ${this.#kind} named ${quote(plugin.name)} is already registered. Choose another name.`,
      );
    }
    this.#plugins.set(plugin.name, plugin);
  }

  find(name: string): Plugin | undefined {
    return this.#plugins.get(name);
  }

  /** As `find`, but an unknown name is an error that lists the known ones. */
  get(name: string): Plugin {
    const plugin = this.#plugins.get(name);
    if (plugin) return plugin;
    throw new PierheadError(
      'ERR_UNKNOWN_PLUGIN',
      `No ${this.#kind} is named ${describeValue(name)}. Known: ${this.names.join(', ')}.`,
    );
  }
}
