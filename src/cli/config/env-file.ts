import { fileError } from '../../base/text-file.js';

const IGNORED = /[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y;
const NAME = /[^\S\n]*(?:export[ \t]+)?([\w.-]+)[^\S\n]*=/y;
const QUOTED = /[^\S\n]*(?:"((?:\\[\s\S]|[^"\\])*)"|'([^']*)'|`([^`]*)`)/y;
const BARE = /(?![^\S\n]*["'`])([^\n]*?)(?=[^\S\n]#|\n|$)/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', '"': '"', '\\': '\\' };

/**
 * Reads `NAME=value` lines, from text whose lines end in LF. A line that cannot be read is an error, which never
 * quotes the line, since that may hold a secret. `util.parseEnv` would cut `A=#fff` and `B="\""` short, and would join
 * a line that it cannot read to the next name.
 */
export function parseEnvFile(text: string, path: string): Map<string, string> {
  const values = new Map<string, string>();
  let offset = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    const match = pattern.exec(text);
    if (match) offset = pattern.lastIndex;
    return match;
  };
  while (offset < text.length) {
    if (take(IGNORED)) continue;
    const start = offset;
    const mistake = (problem: string): Error => fileError(path, text.slice(0, start).split('\n').length, problem);
    const name = take(NAME)?.[1];
    if (name === undefined) throw mistake('this is not of the form NAME=value. Begin a comment with #.');
    const quoted = take(QUOTED);
    const value = quoted
      ? (quoted[1]?.replace(/\\(.)/g, (escaped, letter) => ESCAPES[letter] ?? escaped) ?? quoted[2] ?? quoted[3])
      : take(BARE)?.[1]?.trim();
    if (value === undefined) throw mistake(`the quote that opens the value of ${name} is never closed`);
    if (!take(IGNORED)) throw mistake(`text follows the closing quote of ${name}`);
    values.set(name, value);
  }
  return values;
}
