import { quote } from '../../base/errors.js';
import { malformed } from './errors.js';
import { decodePartText } from './part-text.js';

/**
 * Not `parseParameters`: browsers leave a backslash as it is, even before the closing quote, while other clients
 * escape with it. So a quoted value ends at the quote that lets the rest make sense.
 */
const PARAMETER = /;[\s;]*([^\s=;]+)\s*=\s*(?:"((?:\\"|[^"])*)"\s*(?=;|$)|([^;"]*)(?=;|$))/gy;
const EXTENDED_VALUE = /^([\w-]+)'[\w-]*'(.*)$/s;
/** .NET writes a name that is not ASCII as in mail (RFC 2047). */
const ENCODED_WORD = /^=\?([\w-]+)\?B\?([A-Za-z\d+/=]*)\?=$/i;

export interface Disposition {
  readonly name: string;
  readonly filename: string | undefined;
}

/** Reads the Content-Disposition of a part (RFC 7578 section 4.2), given as one character for each byte. */
export function parseDisposition(field: string, charset: string): Disposition {
  let read = /^form-data\s*/i.exec(field)?.[0].length ?? 0;
  const parameters = new Map<string, string>();
  for (const [text, key = '', quoted, plain = ''] of field.slice(read).matchAll(PARAMETER)) {
    read += text.length;
    if (!parameters.has(key.toLowerCase())) parameters.set(key.toLowerCase(), quoted ?? plain.replace(/[ \t]$/, ''));
  }
  const isWhole = /^form-data/i.test(field) && !/[^\s;]/.test(field.slice(read));
  const name = isWhole ? textOf(parameters, 'name', charset) : undefined;
  if (name === undefined) {
    throw malformed(`The Content-Disposition of a part must be like 'form-data; name="a"', not ${quote(field)}`);
  }
  const filename = textOf(parameters, 'filename', charset);
  return { name, filename: filename === undefined ? undefined : baseName(filename) };
}

function textOf(parameters: ReadonlyMap<string, string>, key: string, charset: string): string | undefined {
  const decode = (latin1: string, from: string): string =>
    decodePartText(Buffer.from(latin1, 'latin1'), from.toLowerCase(), `The ${key} ${quote(latin1)}`);
  const extended = parameters.get(`${key}*`);
  const [, extendedCharset, encoded = ''] = EXTENDED_VALUE.exec(extended ?? '') ?? [];
  // RFC 8187. Senders must not use it here, but many do.
  if (extendedCharset) return decode(unescapeBytes(encoded, /%([\da-f]{2})/gi), extendedCharset);
  const value = parameters.get(key) ?? extended;
  if (value === undefined) return undefined;
  const [, wordCharset, base64 = ''] = ENCODED_WORD.exec(value) ?? [];
  if (wordCharset) return decode(Buffer.from(base64, 'base64').toString('latin1'), wordCharset);
  // Browsers encode these three and nothing else, not even a percent sign (HTML section 4.10.21.8).
  return unescapeBytes(decode(value, charset).replace(/\\(["\\])/g, '$1'), /%(22|0D|0A)/g);
}

function unescapeBytes(text: string, escapes: RegExp): string {
  return text.replace(escapes, (_escape, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)));
}

/** Without folders and control characters, so that joining it to a folder cannot lead out of that. */
function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1).replace(/\p{Cc}/gu, '');
  return name === '.' || name === '..' ? '' : name;
}
