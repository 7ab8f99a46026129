import { type Dirent, readdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import picomatch from 'picomatch';
import type { ScanPattern } from '../../command-config.js';

const NEVER_SCANNED = /(?:^|\/)(?:node_modules|\.git)(?:\/|$)/;

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // Folders come and go while a build runs.
    return [];
  }
}

/** The files under a folder that a scan target selects. */
export class ScanTree {
  readonly root: string;
  readonly #written: readonly string[];
  readonly #isIncluded: (name: string) => boolean;
  readonly #isExcluded: (name: string) => boolean;

  /** @param written Files that the server itself writes. Were they scanned, each request would redeploy the app. */
  constructor({ directory, includes = ['**'], excludes = [] }: ScanPattern, written: readonly string[]) {
    this.root = directory;
    this.#written = written;
    this.#isIncluded = picomatch([...includes], { dot: true });
    this.#isExcluded = picomatch([...excludes], { dot: true });
  }

  /** Whether nothing at or below `path` counts. */
  ignores(path: string): boolean {
    const name = this.#nameOf(path);
    return name !== '' && (NEVER_SCANNED.test(name) || this.#isExcluded(name) || this.#written.includes(path));
  }

  files(folder = this.root): string[] {
    return entriesOf(folder).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (this.ignores(path)) return [];
      if (entry.isDirectory()) return this.files(path);
      return this.#isIncluded(this.#nameOf(path)) ? [path] : [];
    });
  }

  #nameOf(path: string): string {
    return relative(this.root, path).replaceAll(sep, '/');
  }
}
