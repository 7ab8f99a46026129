import { isAscii } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { HttpStatus } from '../../../generated/http-status.js';
import { asBuffer } from '../../base/bytes.js';
import { quote } from '../../base/errors.js';
import { HttpError } from '../errors.js';
import { parseParameters } from '../field-values.js';

const MAX_TEXT_ON_HEAP = 4 * 1024 * 1024;
const ENDS_IN_UTF_8 = /; ?charset=utf-8$/i;

/** The charset that a Content-Type names, or UTF-8. */
export function charsetOf(contentType: string | undefined): string {
  if (contentType === undefined || !contentType.includes(';') || ENDS_IN_UTF_8.test(contentType)) return 'utf-8';
  return parseParameters(contentType).parameters.get('charset')?.toLowerCase() || 'utf-8';
}

/** Decodes as a browser does: a byte-order mark wins over `charset`, and is dropped. */
export function decodeText(bytes: Uint8Array, charset: string): string {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return decodeUtf8(bytes, 3);
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return decodeWith('utf-16le', bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return decodeWith('utf-16be', bytes);
  return charset === 'utf-8' ? decodeUtf8(bytes, 0) : decodeWith(charset, bytes);
}

/** Node makes UTF-8 text on the heap, where a large body could end the process; these other ways keep it outside. */
function decodeUtf8(bytes: Uint8Array, start: number): string {
  if (bytes.length <= MAX_TEXT_ON_HEAP) return asBuffer(bytes).toString('utf8', start);
  return isAscii(bytes) ? asBuffer(bytes).toString('latin1') : decodeWith('utf-8', bytes);
}

function decodeWith(charset: string, bytes: Uint8Array): string {
  try {
    const decoder = new TextDecoder(charset);
    // Without `stream`, some versions of Node read windows-1252 as Latin-1 and lose the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    const message = `The charset ${quote(charset)} is not supported`;
    throw new HttpError(HttpStatus.UNSUPPORTED_MEDIA_TYPE, message, { code: 'ERR_UNSUPPORTED_CHARSET', cause });
  }
}
