import { fileError } from '../../base/text-file.js';

/** One entry of a Java properties file, with its escapes resolved. */
export interface Property {
  readonly key: string;
  readonly value: string;
  /** Where the entry begins, from 1. */
  readonly line: number;
  /** Whether a `:` or `=` follows the key. Java lets white space alone do. */
  readonly hasSeparator: boolean;
}

const INDENT = /^[ \t\f]+/;
// regex-lint: it reads the operator's own file, and matches any line at the first attempt
const ENTRY = /^((?:\\.|[^\\ \t\f:=])*)[ \t\f]*([:=]?)[ \t\f]*(.*)$/s;
const CONTROL_ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/**
 * Reads the syntax of `java.util.Properties.load`, from text whose lines end in LF. `path` is for messages. Written here
 * because a realm needs each entry's line and separator, to refuse lines that Java would silently misread.
 */
export function parseProperties(text: string, path: string): Property[] {
  const lines = text.split('\n').map((line) => line.replace(INDENT, ''));
  const properties: Property[] = [];
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    let entry = lines[index] as string;
    if (entry.startsWith('#') || entry.startsWith('!')) continue;
    while (isContinued(entry)) entry = entry.slice(0, -1) + (lines[++index] ?? '');
    if (entry.trim() === '') continue;
    const [, key = '', separator, value = ''] = ENTRY.exec(entry) as RegExpExecArray;
    properties.push({
      key: resolveEscapes(key, path, line),
      value: resolveEscapes(value, path, line),
      line,
      hasSeparator: separator !== '',
    });
  }
  return properties;
}

/** An odd number of backslashes at its end joins a line to the next. */
function isContinued(line: string): boolean {
  let count = 0;
  while (line[line.length - 1 - count] === '\\') count++;
  return count % 2 === 1;
}

function resolveEscapes(text: string, path: string, line: number): string {
  return text.replace(/\\(?:u([\dA-Fa-f]{4})|(.))/gs, (_, digits: string | undefined, character: string) => {
    if (digits) return String.fromCharCode(Number.parseInt(digits, 16));
    if (character !== 'u') return CONTROL_ESCAPES[character] ?? character;
    throw fileError(path, line, '\\u needs four hexadecimal digits after it. Write a backslash itself as \\\\.');
  });
}
