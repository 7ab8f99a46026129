import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { findNodeAtLocation, type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { quote, toError } from '../src/base/errors.js';
import { formatPath, type JsonPath, type Report } from './problems.js';

export interface JsonFile {
  readonly value: unknown;
  /** Adds a problem, with this file's name and the line and column of the path. */
  readonly report: Report;
  /** The line that `report` would add. */
  describe(path: JsonPath, message: string): string;
}

/** Reads strict JSON. What is wrong is added to `problems`; the result is undefined if there is no value to check. */
export function readJsonFile(root: string, file: string, problems: string[]): JsonFile | undefined {
  let text: string;
  try {
    text = decode(readFileSync(resolve(root, file)));
  } catch (error) {
    problems.push(`${file}: ${existsSync(resolve(root, file)) ? toError(error).message : 'is missing'}`);
    return undefined;
  }
  const add = (offset: number, message: string): void => {
    problems.push(`${file}:${position(text, offset)}: ${message}`);
  };

  const errors: ParseError[] = [];
  let tree: Node | undefined;
  try {
    tree = parseTree(text, errors, { disallowComments: true });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    add(0, 'invalid JSON: it is nested too deeply');
    return undefined;
  }
  // Syntax errors after the first are mostly its echoes.
  const [error] = errors;
  if (error || !tree) {
    add(error?.offset ?? 0, `invalid JSON: ${error ? describeSyntaxError(text, error) : 'the file is empty'}`);
    return undefined;
  }
  for (const [key, path] of repeatedKeys(tree, [])) add(key.offset, `${formatPath(path)}: the key is given twice`);
  const describe = (path: JsonPath, message: string): string =>
    `${file}:${position(text, findNodeAtLocation(tree, [...path])?.offset ?? 0)}: ${formatPath(path)}: ${message}`;
  return { value: JSON.parse(text), report: (path, message) => problems.push(describe(path, message)), describe };
}

function decode(bytes: Uint8Array): string {
  // JSON starts with an ASCII character, so a zero byte gives UTF-16 away even without a BOM.
  let encoding = 'utf-8';
  if (bytes[0] === 0xff || bytes[1] === 0) encoding = 'utf-16le';
  else if (bytes[0] === 0xfe || bytes[0] === 0) encoding = 'utf-16be';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const text = new TextDecoder(encoding).decode(bytes);
    const place = position(text, text.indexOf('\ufffd'));
    throw new Error(`is not valid ${encoding.toUpperCase()} at ${place}; save it as UTF-8`, { cause });
  }
}

function position(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return `${lines.length}:${(lines.at(-1) ?? '').length + 1}`;
}

function describeSyntaxError(text: string, { error, offset, length }: ParseError): string {
  const found = text.slice(offset, offset + length);
  if (/^[\]}]$/.test(found) && text.slice(0, offset).trimEnd().endsWith(',')) {
    return `remove the comma before ${quote(found)}`;
  }
  const words = printParseErrorCode(error).replace(/\B[A-Z]/g, ' $&');
  return `${words.toLowerCase()} at ${found ? quote(found) : 'the end of the file'}`;
}

/** `JSON.parse` would silently keep the last of these. */
function* repeatedKeys(node: Node, path: JsonPath): Generator<[key: Node, path: JsonPath]> {
  const seen = new Set<string>();
  for (const [index, child] of (node.children ?? []).entries()) {
    const [key, value] = child.children ?? [];
    if (node.type === 'array') {
      yield* repeatedKeys(child, [...path, index]);
    } else if (key && value) {
      if (seen.has(key.value)) yield [key, [...path, key.value]];
      seen.add(key.value);
      yield* repeatedKeys(value, [...path, key.value]);
    }
  }
}
