import { ignorable } from '../../base/callback.js';
import { quote } from '../../base/errors.js';
import { checkValue } from '../../base/options.js';
import { Body, readAll } from '../../http/content/body.js';
import { CHARSET_RULE, charsetLabelOf } from '../../http/content/charset.js';
import type { ContentSource } from '../../http/content/content-source.js';
import type { HttpFields } from '../../http/http-fields.js';
import { decodeNames, type PartNames } from './content-disposition.js';
import { tooLarge } from './errors.js';
import type { FormCharset } from './form-charset.js';
import type { PartHead } from './part-head.js';

/** The head of a part, with its names decoded. */
export interface NamedHead extends PartNames {
  readonly head: PartHead;
}

/** What a part is read with. */
export interface PartSettings {
  readonly charset: FormCharset;
  readonly maxBodySize: number;
}

/** One field or file of a multipart form. */
export class Part {
  /** The name of the form's field. */
  readonly name: string;
  /** What the client calls the file, without folders or control characters; it may be empty. A field has none. */
  readonly filename: string | undefined;
  /** What the client claims, or `text/plain` (RFC 7578 section 4.4). */
  readonly contentType: string;
  readonly #named: NamedHead;
  readonly #open: () => ContentSource;
  readonly #settings: PartSettings;

  /** @internal */
  constructor(named: NamedHead, open: () => ContentSource, settings: PartSettings) {
    this.name = named.name;
    this.filename = named.filename;
    this.contentType = named.head.contentType ?? 'text/plain';
    this.#named = named;
    this.#open = open;
    this.#settings = settings;
  }

  get headers(): HttpFields {
    return this.#named.head.headers;
  }

  /** The content as an async iterable. */
  get body(): Body {
    return new Body(this.#open());
  }

  /** All of the content, up to the server's `maxBodySize`; past that it rejects with 413. */
  bytes(): Promise<Uint8Array> {
    return ignorable(this.#gather());
  }

  /** As `bytes()`, decoded by its byte-order mark, its own charset, or else `charset`: by default, the form's. */
  text(charset?: string): Promise<string> {
    if (charset !== undefined) checkValue('The charset of a part', charset, CHARSET_RULE);
    return ignorable(this.#gather().then((bytes) => textOf(this.#named, bytes, this.#settings.charset.with(charset))));
  }

  async #gather(): Promise<Uint8Array> {
    const { maxBodySize } = this.#settings;
    return readAll(this.#open(), maxBodySize, () =>
      tooLarge(`The part ${quote(this.name)}`, 'maxBodySize', maxBodySize),
    );
  }
}

export function textOf({ name, filename, head }: NamedHead, bytes: Uint8Array, charset: FormCharset): string {
  const label = charsetLabelOf(head.contentType);
  return charset.decode({
    bytes,
    label,
    name,
    kind: filename === undefined ? 'value' : 'file',
  });
}

export function withNames(head: PartHead, charset: FormCharset): NamedHead {
  const { name, filename } = decodeNames(head.disposition, charset);
  return { head, name, filename };
}
