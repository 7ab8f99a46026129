import { Registrations } from '../base/registrations.js';
import type { ProjectSpec } from './project-spec.js';

/** Equal specs stand for the same thing, as when two versions of an app import the same generated code. */
export const SPECS = /* @__PURE__ */ new Registrations<ProjectSpec>((spec) => JSON.stringify(spec));

/** A table that is computed from the registered specs, once for each set of them. Of two specs, the later one wins. */
export class SpecTable<Table> {
  readonly #build: (specs: readonly ProjectSpec[]) => Table;
  readonly #tables = new WeakMap<readonly ProjectSpec[], Table>();

  constructor(build: (specs: readonly ProjectSpec[]) => Table) {
    this.#build = build;
  }

  /** For the version of the app that is running. `undefined` if it has no spec, which takes no look-up to tell. */
  get current(): Table | undefined {
    return this.#tableOf(SPECS.current);
  }

  /** For all versions that have not stopped, as on a connection that they share. */
  get all(): Table | undefined {
    return this.#tableOf(SPECS.all);
  }

  #tableOf(specs: readonly ProjectSpec[]): Table | undefined {
    if (specs.length === 0) return undefined;
    if (!this.#tables.has(specs)) this.#tables.set(specs, this.#build(specs));
    return this.#tables.get(specs);
  }
}
