import { basename, extname, join } from 'node:path';
import { isPromiseLike } from '../../base/callback.js';
import { InvalidArgumentError, quote, toError } from '../../base/errors.js';
import { JsonDocument } from '../../base/json-document.js';
import { is } from '../../base/options.js';
import { fileError } from '../../base/text-file.js';
import type { Config } from '../../command-config.js';
import type { Inputs } from '../watch/inputs.js';
import { checkConfig } from './rules.js';

const NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs', 'json'].map((extension) => `pierhead.config.${extension}`);

export function findConfigFile(folder: string, inputs: Inputs): string | undefined {
  const found = NAMES.map((name) => join(folder, name)).filter((path) => inputs.add(path) === 'file');
  if (found.length <= 1) return found[0];
  const names = found.map((path) => basename(path)).join(' and ');
  throw new InvalidArgumentError(`${folder} has ${names}. Remove one, or choose with --config.`);
}

/** Runs a module, and resolves to its exports. */
export type ImportModule = (path: string) => Promise<Record<string, unknown>>;

export const isJsonFile = (path: string): boolean => extname(path).toLowerCase() === '.json';

export async function readConfigFile(path: string, inputs: Inputs, importModule: ImportModule): Promise<Config> {
  const text = inputs.readText(path);
  const isJson = isJsonFile(path);
  const config = isJson ? readJson(text, path) : (await importModule(path)).default;
  if (!is.object.test(config) || isPromiseLike(config)) {
    const form = isJson ? 'one JSON object' : 'an object: export default defineConfig({ ... })';
    throw fileError(path, undefined, `the config must be ${form}`);
  }
  try {
    checkConfig('the config', config as Config);
  } catch (cause) {
    throw fileError(path, undefined, toError(cause).message, cause);
  }
  return config as Config;
}

/** With comments and trailing commas. */
export function parseJsonFile(text: string, path: string): JsonDocument {
  const json = new JsonDocument(text, false);
  if (json.syntaxError) throw fileError(path, json.syntaxError.line, `this is not JSON: ${json.syntaxError.problem}`);
  return json;
}

function readJson(text: string, path: string): unknown {
  const { value, repeatedKeys } = parseJsonFile(text, path);
  const [key] = repeatedKeys;
  if (key) throw fileError(path, key.line, `${quote(String(key.path.at(-1)))} is set twice. Remove one.`);
  return value;
}
