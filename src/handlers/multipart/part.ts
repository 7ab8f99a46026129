import { HttpHeader } from '../../../generated/http-header.js';
import { ignorable } from '../../base/callback.js';
import { quote } from '../../base/errors.js';
import { checkValue } from '../../base/options.js';
import { Body, readAll } from '../../http/content/body.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { parseParameters } from '../../http/field-values.js';
import type { HttpFields } from '../../http/http-fields.js';
import { tooLarge } from './errors.js';
import { MULTIPART_RULES } from './options.js';
import type { PartHead } from './part-head.js';
import { decodePartText } from './part-text.js';

/** What a part is read with. */
export interface PartSettings {
  readonly charset: string;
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
  readonly headers: HttpFields;
  readonly #open: () => ContentSource;
  readonly #settings: PartSettings;

  /** @internal */
  constructor(head: PartHead, open: () => ContentSource, settings: PartSettings) {
    this.name = head.name;
    this.filename = head.filename;
    this.contentType = head.headers.get(HttpHeader.CONTENT_TYPE) ?? 'text/plain';
    this.headers = head.headers;
    this.#open = open;
    this.#settings = settings;
  }

  /** The content as an async iterable. */
  get body(): Body {
    return new Body(this.#open());
  }

  /** All of the content, up to the server's `maxBodySize`; past that it rejects with 413. */
  bytes(): Promise<Uint8Array> {
    return ignorable(this.#gather());
  }

  /** As `bytes()`, decoded by its byte-order mark, its own charset or else `charset`. Bad UTF-8 rejects with 400. */
  text(charset: string = this.#settings.charset): Promise<string> {
    checkValue('The charset of a part', charset, MULTIPART_RULES.charset);
    return ignorable(this.#gather().then((bytes) => textOf(this, bytes, charset)));
  }

  async #gather(): Promise<Uint8Array> {
    const { maxBodySize } = this.#settings;
    return readAll(this.#open(), maxBodySize, () =>
      tooLarge(`The part ${quote(this.name)}`, 'maxBodySize', maxBodySize),
    );
  }
}

export function textOf({ name, headers }: PartHead, bytes: Uint8Array, fallback: string): string {
  const declared = parseParameters(headers.get(HttpHeader.CONTENT_TYPE) ?? '').parameters.get('charset');
  return decodePartText(bytes, (declared || fallback).toLowerCase(), `The part ${quote(name)}`);
}
