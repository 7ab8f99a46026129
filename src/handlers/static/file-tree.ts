import { sep } from 'node:path';
import { whenReadsDone } from '../../base/after-reads.js';
import type { StaticFilesOptions } from './options.js';
import { type Entry, Root } from './root.js';

const DOTFILE = /\/\.(?!well-known(?:\/|$))/;
/** Kubernetes keeps a volume's files in a folder such as `..2026_01_01_09_00_00.1`, and links each name into it. */
const VERSION_FOLDER = /\/\.\.[^/]+(?=\/|$)/;
const NOT_ASCII = /[^\0-\x7f]/;
/** On Windows a colon opens another stream of a file, under a name that no constraint knows. */
const NO_FILE_NAME = sep === '/' ? /%2F|\0/ : /%2F|[\0\\:]/;
/**
 * File systems allow 255 characters in a name, and a decomposed spelling is at most four times as long. The limit
 * also bounds the cost of Unicode normalization, which is quadratic in a run of combining marks.
 */
const MAX_NAME_LENGTH = 1024;

/** The path in a tree for a canonical one, without its last slash, or `undefined` if no file can have it. */
export function toTreePath(canonicalPath: string): string | undefined {
  if (!canonicalPath.startsWith('/') || NO_FILE_NAME.test(canonicalPath)) return undefined;
  const path = canonicalPath.replaceAll('%25', '%');
  if (path.length > MAX_NAME_LENGTH && path.split('/').some((name) => name.length > MAX_NAME_LENGTH)) return undefined;
  return path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path;
}

export function toCanonicalPath(treePath: string): string {
  return treePath.replaceAll('%', '%25');
}

/** Keyboards give é as one character, while a file that has been on a Mac may have it as two. */
export function otherUnicodeForms(path: string): string[] {
  return NOT_ASCII.test(path) ? [path.normalize('NFC'), path.normalize('NFD')].filter((each) => each !== path) : [];
}

export function childPath(folder: string, name: string): string {
  return folder === '/' ? `/${name}` : `${folder}/${name}`;
}

/** The roots laid over each other, without what is hidden. An entry whose path is not the one asked for is an alias. */
export class FileTree {
  readonly roots: readonly Root[];
  readonly #dotfiles: boolean;
  readonly #symlinks: StaticFilesOptions['symlinks'];
  /** By path, the lookups that have not begun. */
  #wanted: Map<string, Promise<Entry | undefined>> | undefined;

  constructor({ root, dotfiles = false, symlinks }: StaticFilesOptions) {
    this.roots = [root].flat().map((folder) => new Root(folder));
    this.#dotfiles = dotfiles;
    this.#symlinks = symlinks;
  }

  async find(path: string): Promise<Entry | undefined> {
    for (const root of this.roots) {
      const entry = await this.findIn(root, path);
      if (entry) return entry;
    }
    return undefined;
  }

  /** As `find`. Requests that arrive together share a lookup, which begins after the last, so none misses a change. */
  findTogether(path: string): Promise<Entry | undefined> {
    this.#wanted ??= new Map();
    let entry = this.#wanted.get(path);
    if (entry === undefined) {
      entry = whenReadsDone().then(() => {
        this.#wanted = undefined;
        return this.find(path);
      });
      this.#wanted.set(path, entry);
    }
    return entry;
  }

  async findInOtherUnicodeForm(path: string): Promise<Entry | undefined> {
    for (const spelling of otherUnicodeForms(path)) {
      const entry = await this.find(spelling);
      if (entry) return entry;
    }
    return undefined;
  }

  async findIn(root: Root, path: string): Promise<Entry | undefined> {
    if (this.#isHidden(path)) return undefined;
    const real = await root.find(path);
    if (real === undefined || real.path === path) return real;
    if (this.#symlinks === 'ignore') return undefined;
    const entry = await asPublished(real, path);
    if (entry.path === path) return entry;
    // Another spelling is not a link, and is never served in place.
    if (this.#symlinks === 'follow' && foldCaseAndForm(entry.path) !== foldCaseAndForm(path))
      return { ...entry, path, target: entry.path };
    return this.#isHidden(entry.path) ? undefined : entry;
  }

  /** The names in this folder of every root, hidden ones too. */
  async namesIn(path: string): Promise<Set<string>> {
    const names = new Set<string>();
    for (const root of this.roots) {
      const folder = await this.findIn(root, path);
      if (folder?.path !== path || !folder.stats.isDirectory()) continue;
      for (const name of await root.namesIn(folder)) names.add(name);
    }
    return names;
  }

  #isHidden(path: string): boolean {
    return (this.#dotfiles ? VERSION_FOLDER : DOTFILE).test(path);
  }
}

/** An entry in a version folder counts as being at the path of its link, which is the one that guards know. */
async function asPublished(entry: Entry, asked: string): Promise<Entry> {
  const path = entry.path.replace(VERSION_FOLDER, '');
  if (path === entry.path || path === '') return entry;
  const linked = path === asked ? entry : await entry.root.find(path);
  const isPublished = linked && linked.path !== path && linked.path.replace(VERSION_FOLDER, '') === path;
  return isPublished ? { ...entry, path } : entry;
}

function foldCaseAndForm(path: string): string {
  return path.normalize().toLowerCase();
}
