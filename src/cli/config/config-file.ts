import { basename, extname, join } from 'node:path';
import { isPromiseLike } from '../../base/callback.js';
import { InvalidArgumentError, toError } from '../../base/errors.js';
import { is } from '../../base/options.js';
import { fileError } from '../../base/text-file.js';
import type { Config } from '../../command-config.js';
import type { Sources } from '../loader/sources.js';
import type { Inputs } from '../watch/inputs.js';
import { parseJsonFile, refuseRepeatedKeys } from './json-file.js';
import { checkConfig } from './rules.js';

const NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs', 'json'].map((extension) => `pierhead.config.${extension}`);

export function findConfigFile(folder: string, inputs: Inputs): string | undefined {
  const found = NAMES.map((name) => join(folder, name)).filter((path) => inputs.add(path) === 'file');
  if (found.length <= 1) return found[0];
  const names = found.map((path) => basename(path)).join(' and ');
  throw new InvalidArgumentError(`${folder} has ${names}. Remove one, or choose with --config.`);
}

export async function readConfigFile(path: string, sources: Sources): Promise<Config> {
  const text = sources.inputs.readText(path);
  const isJson = extname(path).toLowerCase() === '.json';
  const config = isJson ? readJson(text, path) : (await sources.scopes.root.run(() => sources.load(path))).default;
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

function readJson(text: string, path: string): unknown {
  const value = parseJsonFile(text, path);
  refuseRepeatedKeys(text, path);
  return value;
}
