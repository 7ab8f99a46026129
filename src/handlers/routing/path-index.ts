import { bySpecificity, type PathMatcher } from './path-spec.js';

/** A place in the tree of segments. Its lists hold ranks, in ascending order. */
class Node {
  readonly literals = new Map<string, Node>();
  parameter: Node | undefined;
  /** The patterns that end here. */
  readonly ending: number[] = [];
  /** Those that may match here and anywhere below. */
  readonly open: number[] = [];
}

/** Narrows many patterns down to the few that can match a path, by walking its segments. */
export class PathIndex<Entry extends { readonly spec: PathMatcher }> {
  /** The most specific first. Entries that tie keep their order. */
  readonly sorted: readonly Entry[];
  readonly #root = new Node();
  /** The candidates for each path that a pattern spells out. */
  readonly #ofExactPath = new Map<string, readonly Entry[]>();

  constructor(entries: readonly Entry[]) {
    this.sorted = entries.toSorted((a, b) => bySpecificity(a.spec, b.spec));
    for (const [rank, { spec }] of this.sorted.entries()) {
      const node = this.#nodeFor(spec);
      (spec.kind === 'exact' || spec.kind === 'template' ? node.ending : node.open).push(rank);
    }
    for (const { spec } of entries) {
      if (spec.kind === 'exact') this.#ofExactPath.set(spec.shape, this.candidates(spec.shape));
    }
  }

  /** Every entry that matches `path`, among some that do not, the most specific first. */
  candidates(path: string): readonly Entry[] {
    const known = this.#ofExactPath.get(path);
    if (known) return known;
    const ranks: number[] = [];
    collect(this.#root, path, 1, ranks);
    return ranks.map((rank) => this.sorted[rank] as Entry);
  }

  #nodeFor({ segments }: PathMatcher): Node {
    let node = this.#root;
    for (const { name, text } of segments) {
      if (name === '*') break;
      const child = (name === undefined ? node.literals.get(text) : node.parameter) ?? new Node();
      if (name === undefined) node.literals.set(text, child);
      else node.parameter = child;
      node = child;
    }
    return node;
  }
}

/** Visits each node at most once. `start` is where the next segment of `path` begins. */
function collect(node: Node, path: string, start: number, ranks: number[]): void {
  if (start > path.length) {
    for (const rank of node.ending) insert(ranks, rank);
  } else {
    const slash = path.indexOf('/', start);
    const end = slash < 0 ? path.length : slash;
    const literal = node.literals.size > 0 ? node.literals.get(path.slice(start, end)) : undefined;
    if (literal) collect(literal, path, end + 1, ranks);
    if (node.parameter) collect(node.parameter, path, end + 1, ranks);
  }
  for (const rank of node.open) insert(ranks, rank);
}

/** The ranks come nearly in order, and `sort` is slow for a few. */
function insert(ranks: number[], rank: number): void {
  let place = ranks.length;
  for (; place > 0 && (ranks[place - 1] as number) > rank; place--) ranks[place] = ranks[place - 1] as number;
  ranks[place] = rank;
}
