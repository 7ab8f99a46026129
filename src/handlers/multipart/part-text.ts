import { isUtf8 } from 'node:buffer';
import { decodeText } from '../../http/content/charset.js';
import { malformed } from './errors.js';

/** As `decodeText`, but bytes that should be UTF-8 and are not get a refusal in place of replacement characters. */
export function decodePartText(bytes: Uint8Array, charset: string, subject: string): string {
  const text = decodeText(bytes, charset);
  const isUtf16 = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] === 0xfe && bytes[1] === 0xff);
  if (isUtf16 || !/^utf-?8$/i.test(charset) || isUtf8(bytes)) return text;
  throw malformed(`${subject} is not valid UTF-8. Send UTF-8, or name the charset.`);
}
