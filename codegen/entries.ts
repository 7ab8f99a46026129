import { describeValue, quote } from '../src/base/errors.js';
import { formatPath, type JsonPath, type Report } from './problems.js';
import { constantName } from './text.js';

/** The list under `key` in a spec file; empty if there is none. */
export function listAt<Entry>(file: object | undefined, key: string | number | undefined): readonly Entry[] {
  const list: unknown = file && key !== undefined ? Reflect.get(file, key) : undefined;
  return Array.isArray(list) ? list : [];
}

/** Where a list sits: how to report in its file, and what the schema has already refused there. */
export interface Source {
  readonly report: Report;
  readonly broken: readonly JsonPath[];
  /** For a project's file, the built-in one, whose entries it may refer to. */
  readonly builtIn?: object;
  /** The same file of the project's other sources, whose entries it may refer to as well. */
  readonly others?: readonly object[];
}

const prefixes = new WeakMap<readonly JsonPath[], ReadonlySet<string>>();

/** Each broken path, and each path that leads to one. Worked out once for a file, which can have many lists. */
function brokenPrefixesOf(broken: readonly JsonPath[]): ReadonlySet<string> {
  const known =
    prefixes.get(broken) ?? new Set(broken.flatMap((path) => path.map((_, end) => path.slice(0, end + 1).join('/'))));
  prefixes.set(broken, known);
  return known;
}

/**
 * A list in a spec file, with the checks that many lists share. Entries that failed the schema are passed over,
 * so that one run finds the problems of all the others.
 */
export class Entries<Entry> {
  /** Whether every entry met the schema. */
  readonly isWhole: boolean;
  readonly #source: Source;
  readonly #path: JsonPath;
  readonly #sound: readonly [index: number, entry: Entry][];
  #byName: ReadonlyMap<string, Entry> | undefined;

  constructor(source: Source, path: JsonPath, entries: readonly Entry[]) {
    const broken = brokenPrefixesOf(source.broken);
    const isBroken = (index: number): boolean => broken.size > 0 && broken.has([...path, index].join('/'));
    this.#source = source;
    this.#path = path;
    this.#sound = [...entries.entries()].filter(([index]) => !isBroken(index));
    this.isWhole = this.#sound.length === entries.length;
  }

  /** Visits the entries, each with a `report` whose paths start at that entry. */
  each(check: (entry: Entry, report: Report, index: number) => void): this {
    for (const [index, entry] of this.#sound) {
      check(entry, (path, message) => this.#source.report([...this.#path, index, ...path], message), index);
    }
    return this;
  }

  /** No two entries have the same value at `key`, whatever its case. */
  unique(key: keyof Entry & string): this {
    const seen = new Map<string, string>();
    return this.each((entry, report, index) => {
      const first = this.#claim(seen, String(entry[key]).toLowerCase(), index);
      if (first) report([key], `duplicate: ${describeValue(entry[key])} is already at ${first}`);
    });
  }

  /** The text at `key` is unique, and gives each entry an enum member of its own. */
  named(key: keyof Entry & string): this {
    const names = new Set<string>();
    const constants = new Map<string, string>();
    return this.unique(key).each((entry, report, index) => {
      const name = String(entry[key]);
      if (names.has(name.toLowerCase())) return;
      names.add(name.toLowerCase());
      const given = (entry as { constant?: string }).constant;
      const constant = given ?? constantName(name);
      if (!constant)
        return report([key], `${quote(name)} has no letter or digit to make a constant of; set "constant"`);
      const first = this.#claim(constants, constant, index);
      if (!first) return;
      report([given ? 'constant' : key], `duplicate: ${quote(name)} gives the constant ${constant}, as ${first} does`);
    });
  }

  /** The entry that another refers to by `name`. An unknown name is reported, with the known ones. */
  resolve(this: Entries<Entry & { name: string }>, kind: string, name: string, report: Report, path: JsonPath) {
    if (!this.#byName) {
      const files = [...(this.#source.others ?? []), this.#source.builtIn];
      const others = files.flatMap((file) => listAt<Entry & { name: string }>(file, this.#path[0]));
      const entries = [...this.#sound.map(([, entry]) => entry), ...others];
      // The first of a name counts. Another source's entry may be broken.
      this.#byName = new Map(entries.toReversed().map((entry) => [entry?.name, entry]));
    }
    const found = this.#byName.get(name);
    if (!found && this.isWhole) {
      const known = [...this.#byName.keys()].reverse().join(', ');
      report(path, `unknown ${kind} ${quote(name)}; the known ones are ${known}`);
    }
    return found;
  }

  /** Gives `value` to the entry at `index`, or returns the path of the entry that has it. */
  #claim(owners: Map<string, string>, value: string, index: number): string | undefined {
    const first = owners.get(value);
    if (!first) owners.set(value, formatPath([...this.#path, index]));
    return first;
  }
}
