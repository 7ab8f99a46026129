import { Buffer, isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { PierheadError, toError } from './errors.js';

/** A file that a person wrote cannot be used. The message begins with `path:line:`, as editors expect. */
export function fileError(path: string, line: number | undefined, problem: string, cause?: unknown): PierheadError {
  const place = line === undefined ? path : `${path}:${line}`;
  return new PierheadError('ERR_BAD_FILE', `${place}: ${problem}`, cause === undefined ? undefined : { cause });
}

const READ_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'this is a folder, not a file',
  EACCES: 'this process may not read the file',
};

export function readError(path: string, cause: unknown): PierheadError {
  const problem = READ_PROBLEMS[(cause as NodeJS.ErrnoException).code ?? ''] ?? toError(cause).message;
  return fileError(path, undefined, problem, cause);
}

/** What a file is, by its first bytes read as Latin-1. UTF-32 comes before UTF-16, whose mark begins the same way. */
const NOT_TEXT: readonly (readonly [start: string, kind: string])[] = [
  ['\xff\xfe\0\0', 'in UTF-32'],
  ['\0\0\xfe\xff', 'in UTF-32'],
  ['{\\rtf', 'in Rich Text Format'],
  ['PK\x03\x04', 'a ZIP archive or an office document'],
  ['\x1f\x8b', 'compressed with gzip'],
];

const REMEDY = 'Save it as plain text in UTF-8.';
const LINE_END = /\r\n?|\n/g;

/**
 * Reads a text file as editors save it: in UTF-8, UTF-16 or Latin-1, with or without a byte-order mark. The text has
 * no mark, and its lines end in LF. Anything else is an `ERR_BAD_FILE` that names the cause.
 */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    throw readError(path, cause);
  });
  return decodeTextFile(bytes, path);
}

/** As `readTextFile`, for bytes that have been read already. `path` is for messages. */
export function decodeTextFile(bytes: Buffer, path: string): string {
  const start = bytes.toString('latin1', 0, 8);
  const kind = NOT_TEXT.find(([signature]) => start.startsWith(signature))?.[1];
  if (kind) throw fileError(path, undefined, `the file is ${kind}. ${REMEDY}`);
  const byteOrder = utf16ByteOrder(bytes);
  const decoded = byteOrder ? decodeUtf16(bytes, byteOrder, path) : decodeEightBit(bytes, path);
  // Files that were joined end to end have a mark at the start of each.
  const text = decoded.replace(LINE_END, '\n').replace(/^\ufeff+/gm, '');
  const line = text.split('\n').findIndex((each) => each.includes('\0')) + 1;
  if (line > 0) throw fileError(path, line, `a NUL shows that the file is binary or mixes encodings. ${REMEDY}`);
  return text;
}

/** Without a mark, UTF-16 shows by the zero half of its first character, which in such files is ASCII. */
function utf16ByteOrder([first, second]: Buffer): 'little' | 'big' | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'little';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'big';
  return undefined;
}

function decodeUtf16(bytes: Buffer, byteOrder: 'little' | 'big', path: string): string {
  if (bytes.length % 2 !== 0) {
    throw fileError(path, undefined, `the file begins as UTF-16 but is cut short or mixes encodings. ${REMEDY}`);
  }
  return (byteOrder === 'big' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
}

function decodeEightBit(bytes: Buffer, path: string): string {
  if (isUtf8(bytes)) return bytes.toString();
  const text = bytes.toString('latin1');
  const lines = text.split(LINE_END);
  const isUtf8Line = (line: string): boolean => isUtf8(Buffer.from(line, 'latin1'));
  const utf8Line = lines.findIndex((line) => /[\x80-\xff]/.test(line) && isUtf8Line(line)) + 1;
  if (utf8Line > 0) {
    const otherLine = lines.findIndex((line) => !isUtf8Line(line)) + 1;
    throw fileError(path, otherLine, `this line is not in UTF-8, though line ${utf8Line} is. ${REMEDY}`);
  }
  // Latin-1 has no letters here. Windows, DOS and the Mac each have their own, and nothing says which is meant.
  const unknownLine = lines.findIndex((line) => /[\x80-\x9f]/.test(line)) + 1;
  if (unknownLine > 0) throw fileError(path, unknownLine, `the encoding is neither UTF-8 nor Latin-1. ${REMEDY}`);
  return text;
}
