import { normalize } from 'node:path';
import Watchpack from 'watchpack';
import type { ScanPattern } from '../../command-config.js';
import { ScanTree } from './scan-tree.js';
import { kindOfStamp, stampOf } from './stamps.js';

type Events = InstanceType<typeof Watchpack>;

/** How long changes must hold still. An editor saves in several steps, and a build writes several files. */
const SETTLE_TIME = 10;

/**
 * Says when the inputs of a version have changed. Only their stamps decide that; an event or a poll is a reason to
 * compare them. So events that come twice, merged or late do no harm.
 */
export class Watcher {
  readonly #onChange: (paths: string[]) => void;
  readonly #files = this.#newWatchpack({ followSymlinks: true });
  #trees: { tree: ScanTree; events: Events }[] = [];
  #stamps = new Map<string, string>();
  /** The inputs of the version before. A load that hangs or exits may not get as far as naming them. */
  #inherited = new Map<string, string>();
  /** `undefined` while nothing is watched. */
  #interval: number | undefined;
  #poll: NodeJS.Timeout | undefined;
  #refresh: NodeJS.Timeout | undefined;

  constructor(onChange: (paths: string[]) => void) {
    this.#onChange = onChange;
  }

  /** @param interval Milliseconds between polls. 0 follows the events of the file system, and `undefined` is off. */
  setInterval(interval: number | undefined): void {
    if (interval === this.#interval) return;
    this.#interval = interval;
    clearInterval(this.#poll);
    if (interval) this.#poll = setInterval(() => this.compare(), interval);
    this.#refreshSoon();
  }

  /** For the start of a load: the files as they are now count as unchanged. */
  reset(): void {
    this.#inherited = new Map(this.#paths().map((path) => [path, stampOf(path)]));
    this.#stamps = new Map();
  }

  /** For a load that has succeeded, and so has named all that it needs. */
  dropInherited(): void {
    this.#inherited.clear();
    this.#refreshSoon();
  }

  add(path: string, stamp: string): void {
    if (this.#stamps.has(path)) return;
    this.#stamps.set(path, stamp);
    this.#refreshSoon();
  }

  /** For the start of a load, in place of the former ones. */
  setScanTargets(patterns: readonly ScanPattern[], written: readonly string[]): void {
    for (const { events } of this.#trees) events.close();
    this.#trees = patterns.map((pattern) => {
      const tree = new ScanTree(pattern, written);
      for (const file of [tree.root, ...tree.files()]) this.add(file, stampOf(file));
      return { tree, events: this.#newWatchpack({ ignored: (path: string) => tree.ignores(normalize(path)) }) };
    });
  }

  #newWatchpack(options: ConstructorParameters<typeof Watchpack>[0]): Events {
    return new Watchpack({ ...options, aggregateTimeout: SETTLE_TIME }).on('aggregated', () => this.compare());
  }

  #paths(): string[] {
    const scanned = this.#trees.flatMap(({ tree }) => tree.files());
    return [...new Set([...this.#stamps.keys(), ...this.#inherited.keys(), ...scanned])];
  }

  #refreshSoon(): void {
    this.#refresh ??= setTimeout(() => {
      this.#refresh = undefined;
      this.#watch();
      this.compare();
    }, SETTLE_TIME);
  }

  #watch(): void {
    const stamps = this.#interval === 0 ? [...this.#inherited, ...this.#stamps] : [];
    const pathsOf = (isMissing: boolean): string[] =>
      stamps.filter(([, stamp]) => (kindOfStamp(stamp) === 'missing') === isMissing).map(([path]) => path);
    const startTime = Date.now();
    this.#files.watch({ files: pathsOf(false), missing: pathsOf(true), startTime });
    for (const { tree, events } of this.#trees) {
      events.watch({ directories: this.#interval === 0 ? [tree.root] : [], startTime });
    }
  }

  compare(): void {
    if (this.#interval === undefined) return;
    const changed = this.#paths().filter(
      (path) => stampOf(path) !== (this.#stamps.get(path) ?? this.#inherited.get(path)),
    );
    if (changed.length > 0) this.#onChange(changed);
  }
}
