import { posix } from 'node:path';
import { ensureBundleCanRequire } from '../../base/bundled-require.js';

const UNKNOWN_TYPE = 'application/octet-stream';
const UTF_8 = '; charset=utf-8';

async function loadTable(): Promise<typeof import('mime-types')> {
  ensureBundleCanRequire();
  return (await import('mime-types')).default;
}

/** Finds the Content-Type of a file. */
export class MediaTypes {
  readonly #own: ReadonlyMap<string, string>;
  /** Loaded ahead, since a request may find no file descriptor left, and Node never retries a failed import. */
  readonly #table = loadTable();

  constructor(own: Readonly<Record<string, string>> = {}) {
    // Each use reports a failure.
    this.#table.catch(() => {});
    this.#own = new Map(Object.entries(own).map(([name, type]) => [name.replace(/^\.?/, '.').toLowerCase(), type]));
  }

  /** @param isUtf8 Asked about text only. Other text goes without a charset, so that its BOM or `<meta>` decides. */
  async of(path: string, isUtf8: () => Promise<boolean> | boolean): Promise<string> {
    const extension = posix.extname(path).toLowerCase();
    const own = this.#own.get(extension);
    if (own !== undefined) return own;
    const table = await this.#table;
    const type = table.types[extension.slice(1)] ?? UNKNOWN_TYPE;
    return table.charset(type) === 'UTF-8' && (await isUtf8()) ? `${type}${UTF_8}` : type;
  }
}
