// Several sources may name the same thing. Each may state facts that the others leave out, but not contradict them.

import { quote } from '../../src/base/errors.js';
import { factText } from '../../src/constants/project-spec.js';
import { listAt } from '../entries.js';
import type { JsonFile } from '../json-file.js';
import { constantOf, type Entry, identityOf, LISTS, type List, labelOf } from '../lists.js';
import type { JsonPath, Report } from '../problems.js';
import type { SpecName } from '../spec.js';
import { withoutText } from './without-text.js';

/** Where one source has an entry. */
interface Origin {
  readonly file: JsonFile;
  readonly path: JsonPath;
  readonly entry: Entry;
}

/** The same spec file of several sources, as one. */
export class MergedFile {
  readonly #lists = new Map<string, Origin[][]>();

  /** Reports each conflict in the later file, with the place in the earlier one. */
  constructor(name: SpecName, files: readonly JsonFile[]) {
    for (const list of Object.values<List>(LISTS).filter(({ file }) => file === name)) {
      const origins = files.flatMap((file) =>
        listAt<Entry>(file.value as object, list.key).map((entry, index) => ({ file, path: [list.key, index], entry })),
      );
      this.#lists.set(list.key, group(list, origins));
    }
  }

  /** By their keys. Of two descriptions the later one counts, and of two spellings the earlier. */
  get lists(): Record<string, Entry[]> {
    const merge = (origins: readonly Origin[]): Entry => {
      const entries = origins.map(({ entry }) => entry);
      const name = entries[0]?.name;
      return Object.assign({}, ...entries, name !== undefined && { name });
    };
    return Object.fromEntries([...this.#lists].map(([key, groups]) => [key, groups.map(merge)]));
  }

  /** For a path in `lists`. */
  readonly report: Report = ([key, index, ...rest], message) => {
    const origins = this.#lists.get(String(key))?.[Number(index)] ?? [];
    const others = origins.slice(0, -1).map(({ file, path }) => file.placeOf(path));
    const last = origins.at(-1);
    last?.file.report(last.path, `${rest.join('.')} ${message}, together with ${others.join(' and ')}`);
  };
}

function group(list: List, origins: readonly Origin[]): Origin[][] {
  const groups = new Map<string, Origin[]>();
  const constants = new Map<string, Origin>();
  for (const origin of origins) {
    const identity = identityOf(list, origin.entry);
    const earlier = groups.get(identity) ?? [];
    for (const other of earlier) compare(list, origin, other);
    groups.set(identity, [...earlier, origin]);
    const constant = constantOf(origin.entry);
    const owner = constants.get(constant) ?? origin;
    constants.set(constant, owner);
    if (identityOf(list, owner.entry) === identity) continue;
    const subject = `${labelOf(origin.entry)} gives the constant ${constant}`;
    origin.file.report(
      origin.path,
      `conflict: ${subject}, as ${labelOf(owner.entry)} does at ${owner.file.placeOf(owner.path)}`,
    );
  }
  return [...groups.values()];
}

function compare(list: List, { file, path, entry }: Origin, other: Origin): void {
  const factsOf = (each: Entry): Entry => ({ ...withoutText(each), constant: each.constant });
  const theirs = factsOf(other.entry);
  for (const [fact, value] of Object.entries(factsOf(entry))) {
    if (fact === list.identity || value === undefined || theirs[fact] === undefined) continue;
    if (factText(fact, value) === factText(fact, theirs[fact])) continue;
    const place = other.file.placeOf([...other.path, fact]);
    file.report([...path, fact], `conflict: ${labelOf(entry)} has another ${quote(fact)} at ${place}`);
  }
}
