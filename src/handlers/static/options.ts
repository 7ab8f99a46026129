import { is, type Rule, type Rules } from '../../base/options.js';
import { isFieldText } from '../../http/syntax.js';

/** What `staticFiles` serves, and how. */
export interface StaticFilesOptions {
  /** A folder, as a path or a `file:` URL, or several: the first that has a file serves it. */
  root: string | URL | readonly (string | URL)[];
  /** The names that answer for their folder, in order. `['index.html']` by default. */
  welcomeFiles?: readonly string[];
  /** A file under the root, such as `index.html`, that a browser gets when it navigates to a path with no file. */
  fallback?: string;
  /** Whether a folder without a welcome file lists its entries. Off by default. */
  listing?: boolean;
  /** Whether names that begin with a dot are served. Off by default, but for `.well-known`. */
  dotfiles?: boolean;
  /**
   * What a symbolic link that stays inside its root gets. `redirect`, the default, points to the real path, so that
   * whatever guards that path decides. `follow` serves the file at the path of the link.
   */
  symlinks?: 'redirect' | 'follow' | 'ignore';
  /** Whether `name.br`, `name.zst` and `name.gz` stand in for `name` with clients that accept them. Off by default. */
  precompressed?: boolean;
  /** Cache-Control, or a function from a file's path under the root to it. `no-cache` by default. */
  cacheControl?: string | ((path: string) => string | undefined);
  /** Content-Type by extension, ahead of the built-in table: `{ ts: 'text/typescript' }`. */
  mediaTypes?: Readonly<Record<string, string>>;
  /** Bytes of files that are kept in memory; one may take 256 KiB or a quarter. 16 MiB by default; 0 keeps none. */
  maxCacheSize?: number;
  /** The ETag of a file up to this size is a digest of its content; that of a larger one is made of its times. 256 MiB by default. */
  maxHashSize?: number;
}

const text = (expected: string, test: (value: string) => boolean): Rule =>
  is.rule(expected, (value) => typeof value === 'string' && test(value));

const isFilePath = (path: string): boolean =>
  path
    .replace(/^\//, '')
    .split('/')
    .every((name) => /^(?!\.\.?$)[^\\\0]+$/.test(name));

const FOLDER = is.either(
  text('a path', (path) => path !== '' && !path.includes('\0')),
  is.rule('a file: URL', (url) => url instanceof URL && url.protocol === 'file:'),
);
const FOLDERS = is.rule(
  'an array of one or more of these',
  (value) => is.arrayOf(FOLDER).test(value) && (value as unknown[]).length > 0,
);
const MEDIA_TYPE = text('a media type', (type) => isFieldText(type) && /^[^\s/]+\/\S/.test(type));

export const STATIC_FILES_RULES: Rules<StaticFilesOptions> = {
  root: is.required(is.either(FOLDER, FOLDERS)),
  welcomeFiles: is.arrayOf(text('a file name without a folder', (name) => /^(?!\.\.?$)[^/\\\0]+$/.test(name))),
  fallback: text('a path under the root, such as "index.html"', isFilePath),
  listing: is.boolean,
  dotfiles: is.boolean,
  symlinks: is.oneOf('redirect', 'follow', 'ignore'),
  precompressed: is.boolean,
  cacheControl: is.either(text('a header value', isFieldText), is.function),
  mediaTypes: is.rule(
    'an object from extensions to media types such as "text/plain"',
    (value) => is.object.test(value) && Object.values(value as object).every(MEDIA_TYPE.test),
  ),
  maxCacheSize: is.integer(0),
  maxHashSize: is.limit,
};
