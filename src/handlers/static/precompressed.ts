import type { Stats } from 'node:fs';
import { pipeline } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { acceptedCodings } from '../../http/accept-encoding.js';
import { findContentCoding } from '../../http/content/content-coding.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { ContentCache } from './content-cache.js';
import { digestOf, isSameVersion, OpenFile } from './file-reader.js';
import type { FileTree } from './file-tree.js';
import type { Entry } from './root.js';

/** In the order of preference. */
const EXTENSIONS = new Map<string, string>([
  [HttpHeaderValue.BR, '.br'],
  [HttpHeaderValue.ZSTD, '.zst'],
  [HttpHeaderValue.GZIP, '.gz'],
]);
const CODINGS = [...EXTENSIONS.keys()];

/** Build tools write a file and its siblings in any order, and some copies round times to two seconds. */
const MAX_BUILD_SKEW = 2000;
const MAX_COMPARISONS = 10_000;

/** A file as it is sent. */
export interface Variant {
  readonly entry: Entry;
  readonly coding: string;
}

interface Comparison {
  readonly file: Stats;
  readonly sibling: Stats;
  /** `undefined` if the file is too large to compare, or the sibling cannot be decoded here. */
  readonly isEqual: Promise<boolean | undefined>;
}

/** Finds the compressed copies of files. */
export class PrecompressedFiles {
  readonly #tree: FileTree;
  readonly #cache: ContentCache;
  readonly #comparisons: LRUCache<string, Comparison>;

  constructor(tree: FileTree, cache: ContentCache) {
    this.#tree = tree;
    this.#cache = cache;
    this.#comparisons = new LRUCache({ max: MAX_COMPARISONS });
  }

  /** The best sibling of `file` that the request accepts, and that is not out of date. */
  async find(file: Entry, headers: HttpFields): Promise<Variant | undefined> {
    for (const coding of acceptedCodings(headers, CODINGS)) {
      const path = `${file.path}${EXTENSIONS.get(coding)}`;
      const entry = await this.#tree.findIn(file.root, path);
      if (entry?.path !== path || !entry.stats.isFile()) continue;
      if (await this.#isCurrent({ entry, coding }, file)) return { entry, coding };
    }
    return undefined;
  }

  /** Modification times may be pinned, so a sibling that was written before the file is compared with it. */
  async #isCurrent(variant: Variant, file: Entry): Promise<boolean> {
    const { location, stats } = variant.entry;
    if (stats.mtimeMs + MAX_BUILD_SKEW < file.stats.mtimeMs) return false;
    if (stats.ctimeMs >= file.stats.ctimeMs) return true;
    let known = this.#comparisons.get(location);
    if (!known || !isSameVersion(known.sibling, stats) || !isSameVersion(known.file, file.stats)) {
      known = { sibling: stats, file: file.stats, isEqual: this.#compare(variant, file).catch(() => undefined) };
      this.#comparisons.set(location, known);
    }
    return (await known.isEqual) ?? stats.ctimeMs + MAX_BUILD_SKEW >= file.stats.ctimeMs;
  }

  async #compare({ entry, coding }: Variant, file: Entry): Promise<boolean | undefined> {
    const decoder = file.stats.size > this.#cache.maxHashSize ? undefined : findContentCoding(coding);
    if (!decoder) return undefined;
    const original = await this.#cache.open(file);
    await original?.close();
    const handle = original?.digest ? await OpenFile.open(entry) : undefined;
    if (!handle) return undefined;
    const decoded = pipeline(handle.toStream(), decoder.createDecoder(EMPTY_BYTES), noop);
    return (await digestOf(upTo(file.stats.size, decoded))) === original?.digest;
  }
}

/** Stops after the chunk that passes `size`, since a small sibling can inflate hugely. */
async function* upTo(size: number, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let length = 0;
  for await (const chunk of chunks) {
    yield chunk;
    length += chunk.length;
    if (length > size) return;
  }
}

/** The path of the file that `file` is a compressed copy of, if there is one. */
export async function originalOf(tree: FileTree, file: Entry): Promise<string | undefined> {
  const extension = [...EXTENSIONS.values()].find((each) => (file.target ?? file.path).endsWith(each));
  if (extension === undefined) return undefined;
  const original = await tree.find((file.target ?? file.path).slice(0, -extension.length));
  return original?.stats.isFile() ? (original.target ?? original.path) : undefined;
}
