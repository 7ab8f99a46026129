import { TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { HttpVersion } from '../../generated/http-version.js';
import { quote } from '../base/errors.js';
import { redactUrl } from '../base/log-text.js';
import { BadMessageError } from '../http/errors.js';
import { CR, LF, type LineReader } from './line-reader.js';

const TLS_HANDSHAKE = 0x16;
const HTTP_1_1_BYTES = Buffer.from(HttpVersion.HTTP_1_1);

export const VERSION_LENGTH = HttpVersion.HTTP_1_1.length;

/** Refuses another protocol at once: it might never send the end of a line. */
export function checkFirstByte(byte: number): void {
  if (TOKEN_CHARACTERS[byte] === 1 || byte === CR || byte === LF) return;
  const hint = byte === TLS_HANDSHAKE ? '. It looks like TLS, and this port speaks plain HTTP.' : '';
  throw new BadMessageError(`An HTTP message cannot start with ${quote(String.fromCharCode(byte))}${hint}`);
}

/** The version at `start`, if it is a well-formed HTTP/1.x. */
export function standardVersion(line: LineReader, start: number): HttpVersion | undefined {
  if (startsWith(line.bytes, start, HTTP_1_1_BYTES)) return HttpVersion.HTTP_1_1;
  const text = line.slice(start, start + VERSION_LENGTH);
  if (text === HttpVersion.HTTP_1_0) return HttpVersion.HTTP_1_0;
  // A higher minor version is read as the highest one known (RFC 9110 section 2.5).
  return /^HTTP\/1\.\d$/.test(text) ? HttpVersion.HTTP_1_1 : undefined;
}

export function startsWith(bytes: Buffer, start: number, prefix: Buffer): boolean {
  for (let index = 0; index < prefix.length; index++) if (bytes[start + index] !== prefix[index]) return false;
  return true;
}

export function malformedStartLine(line: LineReader): BadMessageError {
  return new BadMessageError(`The start line ${quote(redactUrl(line.toString()))} is malformed`);
}
