import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { PierheadError, toError } from '../src/base/errors.js';
import { JsonDocument, type Place } from '../src/base/json-document.js';
import { decodeTextFile } from '../src/base/text-file.js';
import { formatPath, type JsonPath, type Report } from './problems.js';

export interface JsonFile {
  readonly value: unknown;
  /** Adds a problem, with this file's name and the line and column of the path. */
  readonly report: Report;
  /** `file:line:column` */
  placeOf(path: JsonPath): string;
  /** The line that `report` would add. */
  describe(path: JsonPath, message: string): string;
}

/** Reads strict JSON. What is wrong is added to `problems`; the result is undefined if there is no value to check. */
export function readJsonFile(root: string, file: string, problems: string[]): JsonFile | undefined {
  let json: JsonDocument;
  try {
    json = new JsonDocument(decodeTextFile(readFileSync(resolve(root, file)), file), true);
  } catch (error) {
    if (error instanceof PierheadError) problems.push(error.message);
    else problems.push(`${file}: ${existsSync(resolve(root, file)) ? toError(error).message : 'is missing'}`);
    return undefined;
  }
  const nameOf = ({ line, column }: Place): string => `${file}:${line}:${column}`;
  const at = (place: Place, message: string): string => `${nameOf(place)}: ${message}`;
  if (json.syntaxError) {
    problems.push(at(json.syntaxError, `invalid JSON: ${json.syntaxError.problem}`));
    return undefined;
  }
  for (const key of json.repeatedKeys) problems.push(at(key, `${formatPath(key.path)}: the key is given twice`));
  const placeOf = (path: JsonPath): string => nameOf(json.placeOf(path));
  const describe = (path: JsonPath, message: string): string => `${placeOf(path)}: ${formatPath(path)}: ${message}`;
  return { value: json.value, report: (path, message) => problems.push(describe(path, message)), placeOf, describe };
}
