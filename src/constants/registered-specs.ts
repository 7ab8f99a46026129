import { Registrations } from '../base/registrations.js';
import type { ProjectSpec } from './project-spec.js';

export const SPECS = /* @__PURE__ */ new Registrations<ProjectSpec>();

/** A table that is computed from the registered specs, again when they change. Of two specs, the later one wins. */
export class SpecTable<Table> {
  readonly #build: (specs: readonly ProjectSpec[]) => Table;
  #specs: readonly ProjectSpec[] | undefined;
  #table: Table | undefined;

  constructor(build: (specs: readonly ProjectSpec[]) => Table) {
    this.#build = build;
  }

  /** `undefined` if there is no spec. */
  get current(): Table | undefined {
    const specs = SPECS.current;
    if (specs.length === 0) return undefined;
    if (specs !== this.#specs) this.#table = this.#build(specs);
    this.#specs = specs;
    return this.#table;
  }
}
