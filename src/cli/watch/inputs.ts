import { type BigIntStats, readFileSync, statSync } from 'node:fs';
import { toError } from '../../base/errors.js';
import { decodeTextFile, fileError } from '../../base/text-file.js';
import type { ScanTree } from './scan-tree.js';

export type PathKind = 'file' | 'folder' | 'missing';

function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

const kindOfStats = (stats: BigIntStats | undefined): PathKind =>
  stats === undefined ? 'missing' : stats.isDirectory() ? 'folder' : 'file';

export const kindOf = (path: string): PathKind => kindOfStats(statOf(path));

/** Differs whenever the content does. Times alone would not do: `cp -p` and `npm pack` set them. */
function stampOf(stats: BigIntStats | undefined): string {
  return stats?.isFile() ? `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}` : kindOfStats(stats);
}

/**
 * The paths that one version of an app was made from, with those that were looked for and not found. Each is
 * stamped before it is read, so a save during the load shows as a change.
 */
export class Inputs {
  /** Hears of each new path. An app may import more at any time. */
  onGrowth: (() => void) | undefined;
  readonly #stamps = new Map<string, string>();
  readonly #trees: ScanTree[] = [];

  get paths(): Iterable<string> {
    return this.#stamps.keys();
  }

  /** The folders in which any new file may be an input. */
  get scannedFolders(): string[] {
    return this.#trees.flatMap((tree) => tree.list().folders);
  }

  add(path: string): PathKind {
    const stats = statOf(path);
    if (!this.#stamps.has(path)) {
      this.#stamps.set(path, stampOf(stats));
      this.onGrowth?.();
    }
    return kindOfStats(stats);
  }

  addTree(tree: ScanTree): void {
    this.#trees.push(tree);
    this.add(tree.root);
    for (const file of tree.list().files) this.add(file);
  }

  readBytes(path: string): Buffer {
    const kind = this.add(path);
    if (kind === 'missing') throw fileError(path, undefined, 'there is no such file');
    if (kind === 'folder') throw fileError(path, undefined, 'this is a folder, not a file');
    try {
      return readFileSync(path);
    } catch (cause) {
      throw fileError(path, undefined, toError(cause).message, cause);
    }
  }

  readText(path: string): string {
    return decodeTextFile(this.readBytes(path), path);
  }

  /** The paths that differ from what was loaded, each with its present stamp. */
  changes(): Map<string, string> {
    const paths = new Set([...this.paths, ...this.#trees.flatMap((tree) => tree.list().files)]);
    const stamps = [...paths].map((path) => [path, stampOf(statOf(path))] as const);
    return new Map(stamps.filter(([path, stamp]) => stamp !== this.#stamps.get(path)));
  }
}
