import { PathSpec } from './path-spec.js';

interface Node<Entry> {
  readonly children: Map<string, Node<Entry>>;
  readonly entries: Entry[];
}

/** Narrows many patterns down to the few that can match a path, by the literal segments that they begin with. */
export class PathIndex<Entry extends { readonly spec: PathSpec }> {
  readonly #root: Node<Entry> = { children: new Map(), entries: [] };

  constructor(entries: readonly Entry[]) {
    const places = entries.map((entry) => ({ entry, node: this.#nodeFor(entry.spec.leadingSegments) }));
    places.sort((a, b) => PathSpec.compare(a.entry.spec, b.entry.spec));
    for (const { entry, node } of places) {
      if (entry.spec.kind === 'exact') node.entries.push(entry);
      else addFrom(node, entry);
    }
  }

  /** Every entry that matches `path`, among some that do not, the most specific first. */
  candidates(path: string): readonly Entry[] {
    let node = this.#root;
    for (let start = 1; start <= path.length && node.children.size > 0; ) {
      const slash = path.indexOf('/', start);
      const end = slash < 0 ? path.length : slash;
      const child = node.children.get(path.slice(start, end));
      if (child === undefined) break;
      node = child;
      start = end + 1;
    }
    return node.entries;
  }

  #nodeFor(segments: readonly string[]): Node<Entry> {
    let node = this.#root;
    for (const segment of segments) {
      const child = node.children.get(segment) ?? { children: new Map(), entries: [] };
      node.children.set(segment, child);
      node = child;
    }
    return node;
  }
}

function addFrom<Entry>(node: Node<Entry>, entry: Entry): void {
  node.entries.push(entry);
  for (const child of node.children.values()) addFrom(child, entry);
}
