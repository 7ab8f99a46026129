import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidStateError, quote, toError } from '../../base/errors.js';
import { is, type Rules } from '../../base/options.js';
import { type Body, readAll } from '../../http/content/body.js';
import { CHARSET_RULE, decodeBody } from '../../http/content/charset.js';
import { checkUnencoded } from '../../http/content/content-encoding.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import type { ViolationChecker } from '../../http/content/violations.js';
import { HttpError } from '../../http/errors.js';
import type { HttpFields } from '../../http/http-fields.js';
import { parseDigits } from '../../http/syntax.js';
import { parseForm } from '../../http/url-encoded.js';

/** How `request.form()` and `request.parameters()` read. */
export interface FormOptions {
  /** For a client that names none, in Content-Type or in a `_charset_` field. UTF-8 by default. */
  charset?: string;
  /** In bytes. 1 MiB by default. */
  maxSize?: number;
  /** Fields, with each repetition of a name counted. 1,000 by default. */
  maxKeys?: number;
}

export const FORM_RULES: Rules<FormOptions> = {
  charset: CHARSET_RULE,
  maxSize: is.limit,
  maxKeys: is.limit,
};

const FORM_TYPE = 'application/x-www-form-urlencoded';

/** One content source, and how it has been read. Wrappers that do not replace the content share it. */
export class RequestReading {
  readonly source: ContentSource;
  body: Body | undefined;
  #isStreamed = false;
  #gathered: Promise<Uint8Array> | undefined;
  #replacement: RequestReading | undefined;

  constructor(source: ContentSource) {
    this.source = source;
  }

  get isGathered(): boolean {
    return this.#gathered !== undefined;
  }

  read(): ContentChunk | undefined {
    if (this.#gathered) throw new InvalidStateError('The content has been taken by bytes(), text(), json() or form()');
    const chunk = this.source.read();
    if (chunk?.bytes.length) this.#isStreamed = true;
    return chunk;
  }

  consumeAvailable(): boolean {
    for (let chunk = this.read(); chunk; chunk = this.read()) if (chunk.last) return true;
    return false;
  }

  /** For `source`, which reads from this one. A later dispatch carries on with what the first has begun to read. */
  replaceBy(source: ContentSource, isRedispatched: boolean): RequestReading {
    const earlier = isRedispatched ? this.#replacement : undefined;
    if (earlier && (earlier.#isStreamed || earlier.#gathered)) return earlier;
    this.#replacement = new RequestReading(source);
    return this.#replacement;
  }

  /** All of the content, up to `limit` bytes, which is the value of `option`. */
  gather(headers: HttpFields, limit: number, option: string): Promise<Uint8Array> {
    if (this.#isStreamed) return Promise.reject(new InvalidStateError('Part of the content has been read already'));
    if (this.#gathered) return this.#gathered;
    // Refusing on the announced length spares a client that waits for 100 Continue the upload.
    const announced = parseDigits(headers.get(HttpHeader.CONTENT_LENGTH) ?? '') ?? 0;
    if (announced > limit) return Promise.reject(tooLarge(option, limit));
    this.#gathered = readAll(this.source, limit, () => tooLarge(option, limit), { expectedLength: announced });
    return this.#gathered;
  }

  async form(headers: HttpFields, options: FormOptions, checker: ViolationChecker): Promise<URLSearchParams> {
    const { charset, maxSize = 1024 * 1024, maxKeys = 1000 } = options;
    const type = headers.get(HttpHeader.CONTENT_TYPE);
    const parsed = headers.getParsed(HttpHeader.CONTENT_TYPE);
    if (type !== undefined && parsed?.mediaType !== FORM_TYPE) throw notAForm(quote(parsed?.mediaType ?? type));
    const bytes = await this.gather(headers, maxSize, "the form's maxSize");
    if (bytes.length > maxSize) throw tooLarge("the form's maxSize", maxSize);
    if (type === undefined && bytes.length > 0) throw notAForm('missing');
    checkUnencoded(headers, checker, 'ERR_HTTP_STATUS');
    return parseForm(bytes, checker, { declared: parsed?.parameters.get('charset'), fallback: charset, maxKeys });
  }
}

export function isForm(headers: HttpFields): boolean {
  return headers.getParsed(HttpHeader.CONTENT_TYPE)?.mediaType === FORM_TYPE;
}

export function toText(bytes: Uint8Array, headers: HttpFields, checker: ViolationChecker): string {
  return decodeBody(bytes, headers.get(HttpHeader.CONTENT_TYPE), checker);
}

export function toJson(bytes: Uint8Array, headers: HttpFields, checker: ViolationChecker): unknown {
  const text = decodeBody(bytes, headers.get(HttpHeader.CONTENT_TYPE), checker, true);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const message = `The content is not JSON: ${toError(cause).message}`;
    throw new HttpError(HttpStatus.BAD_REQUEST, message, { code: 'ERR_INVALID_JSON', cause });
  }
}

function tooLarge(option: string, limit: number): HttpError {
  const message = `The content is larger than ${option} (${limit} bytes)`;
  return new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_BODY_TOO_LARGE' });
}

function notAForm(type: string): HttpError {
  const message = `A form needs the Content-Type ${FORM_TYPE}, but it is ${type}`;
  return new HttpError(HttpStatus.UNSUPPORTED_MEDIA_TYPE, message, { code: 'ERR_INVALID_FORM' });
}
