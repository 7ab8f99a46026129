import type { Stats } from 'node:fs';
import { FileContent } from './file-content.js';
import type { Entry } from './root.js';

/** What an entry costs beyond its bytes, so that empty files are not free. */
const ENTRY_OVERHEAD = 1024;
/** File times are coarse: a file that was written this recently could change again and keep its times. */
const MIN_FILE_AGE = 2000;

const costOf = (content: FileContent): number => content.stats.size + ENTRY_OVERHEAD;

const isSameVersion = (a: Stats, b: Stats): boolean =>
  a.ctimeMs === b.ctimeMs && a.mtimeMs === b.mtimeMs && a.size === b.size && a.ino === b.ino && a.dev === b.dev;

/** Opens files, and keeps the small ones that were used last. Each use is checked against the disk. */
export class ContentCache {
  readonly #maxSize: number;
  /** In the order of their last use. */
  readonly #contents = new Map<string, FileContent>();
  #size = 0;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
  }

  async open({ location, stats }: Entry): Promise<FileContent | undefined> {
    const kept = this.#contents.get(location);
    if (kept && isSameVersion(kept.stats, stats)) {
      this.#keep(location, kept);
      return kept;
    }
    this.#forget(location);
    const settled = Date.now() - MIN_FILE_AGE;
    const content = await FileContent.open(location);
    if (content?.bytes && content.stats.ctimeMs < settled) this.#keep(location, content);
    return content;
  }

  clear(): void {
    this.#contents.clear();
    this.#size = 0;
  }

  #keep(location: string, content: FileContent): void {
    this.#forget(location);
    this.#contents.set(location, content);
    this.#size += costOf(content);
    while (this.#size > this.#maxSize) this.#forget(this.#contents.keys().next().value as string);
  }

  #forget(location: string): void {
    const content = this.#contents.get(location);
    if (content === undefined) return;
    this.#contents.delete(location);
    this.#size -= costOf(content);
  }
}
