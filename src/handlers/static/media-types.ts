import { posix } from 'node:path';
import { HttpHeader } from '../../../generated/http-header.js';
import { ensureBundleCanRequire } from '../../base/bundled-require.js';
import { HttpField } from '../../http/http-field.js';

/** The Content-Type for an extension, and for text also the one that names UTF-8. */
interface TypeFields {
  readonly plain: HttpField;
  readonly utf8?: HttpField | undefined;
}

const fieldOf = (type: string): HttpField => HttpField.preEncoded(HttpHeader.CONTENT_TYPE, type);

const UNKNOWN_TYPE: TypeFields = { plain: fieldOf('application/octet-stream') };
const UTF_8 = '; charset=utf-8';

async function loadTable(): Promise<typeof import('mime-types')> {
  ensureBundleCanRequire();
  return (await import('mime-types')).default;
}

/** Finds the Content-Type of a file. */
export class MediaTypes {
  /** The application's own types, and those of the table that have been used. */
  readonly #known = new Map<string, TypeFields>();
  /** Loaded ahead, since a request may find no file descriptor left, and Node never retries a failed import. */
  readonly #table = loadTable();

  constructor(own: Readonly<Record<string, string>> = {}) {
    // Each use reports a failure.
    this.#table.catch(() => {});
    for (const [name, type] of Object.entries(own)) {
      this.#known.set(name.replace(/^\.?/, '.').toLowerCase(), { plain: fieldOf(type) });
    }
  }

  /** @param isUtf8 Asked about text only. Other text goes without a charset, so that its BOM or `<meta>` decides. */
  async of(path: string, isUtf8: () => Promise<boolean> | boolean): Promise<HttpField> {
    const extension = posix.extname(path).toLowerCase();
    const { plain, utf8 } = this.#known.get(extension) ?? (await this.#lookUp(extension));
    return utf8 && (await isUtf8()) ? utf8 : plain;
  }

  async #lookUp(extension: string): Promise<TypeFields> {
    const table = await this.#table;
    const type = table.types[extension.slice(1)];
    if (type === undefined) return UNKNOWN_TYPE;
    const fields = { plain: fieldOf(type), utf8: table.charset(type) === 'UTF-8' ? fieldOf(type + UTF_8) : undefined };
    this.#known.set(extension, fields);
    return fields;
  }
}
