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

const REMEDY = 'Save it as plain text in UTF-8.';
const LINE_END = /\r\n?|\n/;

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
  const refuse = (line: number | undefined, problem: string): never => {
    throw fileError(path, line, `${problem}. ${REMEDY}`);
  };
  const start = bytes.toString('latin1', 0, 5);
  if (start.startsWith('{\\rtf')) refuse(undefined, 'the file is in Rich Text Format');
  if (start.startsWith('\xff\xfe\0\0') || start.startsWith('\0\0'))
    refuse(undefined, 'the file is in UTF-32, or is binary');
  const encoding = encodingOf(bytes);
  if (encoding.startsWith('utf-16') && bytes.length % 2 !== 0) {
    refuse(undefined, 'the file begins as UTF-16 but is cut short or mixes encodings');
  }
  // TextDecoder takes this name for Windows-1252.
  const decoded = encoding === 'latin1' ? bytes.toString(encoding) : new TextDecoder(encoding).decode(bytes);
  // Files that were joined end to end have a mark at the start of each.
  const lines = decoded.split(LINE_END).map((line) => line.replace(/^\ufeff+/, ''));
  const lineWhere = (test: (line: string) => boolean): number => lines.findIndex(test) + 1;
  const nulLine = lineWhere((line) => line.includes('\0'));
  if (nulLine > 0) refuse(nulLine, 'a NUL shows that the file is binary or mixes encodings');
  if (encoding === 'latin1') {
    const isUtf8Line = (line: string): boolean => isUtf8(Buffer.from(line, 'latin1'));
    const utf8Line = lineWhere((line) => /[\x80-\xff]/.test(line) && isUtf8Line(line));
    if (utf8Line > 0)
      refuse(
        lineWhere((line) => !isUtf8Line(line)),
        `this line is not in UTF-8, though line ${utf8Line} is`,
      );
    // Latin-1 has no letters here. Windows, DOS and the Mac each have their own, and nothing says which is meant.
    const unknownLine = lineWhere((line) => /[\x80-\x9f]/.test(line));
    if (unknownLine > 0) refuse(unknownLine, 'the encoding is neither UTF-8 nor Latin-1');
  }
  return lines.join('\n');
}

/**
 * Not by a library that guesses from statistics: these files are too short for that, and a wrong guess changes a
 * password. Without a mark, UTF-16 shows by the zero half of its first character, which in such files is ASCII.
 */
function encodingOf(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | 'latin1' {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'latin1';
}
