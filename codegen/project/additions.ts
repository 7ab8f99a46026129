import { differingFacts, type Entry, entriesOf, findBuiltIn, LISTS, type ListName } from '../lists.js';
import { buildModel, type Model } from '../model.js';
import { combine, type LoadedProject } from './load.js';

/** One entry of a project. */
export interface Addition<Name extends ListName = ListName> {
  /** As it is written in the spec. */
  readonly entry: Entry;
  /** With its defaults and derived facts. */
  readonly member: Model[Name][number];
  /** The built-in entry that is the same thing, if there is one. */
  readonly builtIn: Entry | undefined;
  /** Whether it only repeats `builtIn`, as in a spec file that was copied from Pierhead. */
  readonly isRepeat: boolean;
}

/** A project's entries, beside the built-in ones. */
export class Additions {
  readonly builtIn: Model;
  /** The built-in entries, followed by the project's. */
  readonly combined: Model;
  readonly #project: LoadedProject;

  constructor(project: LoadedProject) {
    this.#project = project;
    this.builtIn = buildModel(project.builtIn);
    this.combined = buildModel(combine(project));
  }

  /** Each of the project's entries in a list. */
  all<Name extends ListName>(name: Name): Addition<Name>[] {
    const list = LISTS[name];
    const members: readonly Model[Name][number][] = this.combined[name].slice(this.builtIn[name].length);
    const entries = entriesOf(this.#project.own, list);
    return members.map((member, index) => {
      const entry = entries[index] as Entry;
      const builtIn = findBuiltIn(this.#project.builtIn, list, entry);
      // A strategy with a built-in name can be the project's own code. Only its description tells it from a copy.
      const isOwnCode = name === 'strategies' && entry.description !== builtIn?.description;
      const isRepeat = builtIn !== undefined && !isOwnCode && differingFacts(list, entry, builtIn).length === 0;
      return { entry, member, builtIn, isRepeat };
    });
  }

  /** Those that say something that Pierhead does not know yet. */
  novel<Name extends ListName>(name: Name): Addition<Name>[] {
    return this.all(name).filter(({ isRepeat }) => !isRepeat);
  }
}
