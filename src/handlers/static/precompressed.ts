import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { acceptedCodings } from '../../http/accept-encoding.js';
import type { HttpFields } from '../../http/http-fields.js';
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

/** A file as it is sent. */
export interface Variant {
  readonly entry: Entry;
  readonly coding: string | undefined;
}

/** The best sibling of `file` that the request accepts. One that is older than the file is out of date. */
export async function findPrecompressed(
  tree: FileTree,
  file: Entry,
  headers: HttpFields,
): Promise<Variant | undefined> {
  for (const coding of acceptedCodings(headers, CODINGS)) {
    const path = `${file.path}${EXTENSIONS.get(coding)}`;
    const entry = await tree.findIn(file.root, path);
    const isUsable = entry?.path === path && entry.stats.isFile();
    if (isUsable && entry.stats.mtimeMs + MAX_BUILD_SKEW >= file.stats.mtimeMs) return { entry, coding };
  }
  return undefined;
}

/** The path of the file that `file` is a compressed copy of, if there is one. */
export async function originalOf(tree: FileTree, file: Entry): Promise<string | undefined> {
  const extension = [...EXTENSIONS.values()].find((each) => (file.target ?? file.path).endsWith(each));
  if (extension === undefined) return undefined;
  const original = await tree.find((file.target ?? file.path).slice(0, -extension.length));
  return original?.stats.isFile() ? (original.target ?? original.path) : undefined;
}
