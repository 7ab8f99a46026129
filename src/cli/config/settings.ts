import { dirname, resolve } from 'node:path';
import type { Config } from '../../command-config.js';
import type { Inputs } from '../watch/inputs.js';
import { kindOf } from '../watch/stamps.js';
import { findConfigFile, type ImportModule, readConfigFile } from './config-file.js';
import { parseEnvFile } from './env-file.js';
import { type FlagValues, readVariables, type Variables } from './flags.js';
import { resolvePaths } from './paths.js';

/** What a command was asked. It is plain data, so that another process can be asked the same. */
export interface Invocation {
  readonly cwd: string;
  readonly flags: FlagValues;
}

export const DEFAULTS = {
  watch: true,
  reload: 'automatic',
  scanInterval: 0,
  workers: 0,
  stopTimeout: 30_000,
  startTimeout: 60_000,
  maxArchiveSize: 2 ** 30,
  maxArchiveEntries: 100_000,
} as const satisfies Config;

type Defaulted = keyof typeof DEFAULTS;

/** Flags over the environment over the config file over the defaults. Every path is absolute. */
export interface Settings extends Omit<Config, Defaulted | 'env'>, Required<Pick<Config, Defaulted>> {
  readonly cwd: string;
  readonly configFile: string | undefined;
  /** The folder of the config file, or else the working folder. */
  readonly home: string;
  /** What is to be set in `process.env`. */
  readonly env: Variables;
}

/** The config file, and whether it is in a folder that was given as the app. */
export function locateConfig({ cwd, flags }: Invocation, inputs: Inputs): [file: string | undefined, isOwn: boolean] {
  const { config = readVariables(process.env).config, app } = flags;
  if (config !== undefined) return [resolve(cwd, config), false];
  const folder = app === undefined ? undefined : resolve(cwd, app);
  const ownFile = folder && kindOf(folder) === 'folder' ? findConfigFile(folder, inputs) : undefined;
  return [ownFile ?? findConfigFile(cwd, inputs), ownFile !== undefined];
}

export async function loadSettings(
  invocation: Invocation,
  inputs: Inputs,
  importModule: ImportModule,
): Promise<Settings> {
  const { cwd } = invocation;
  const { config: _config, ...given } = invocation.flags;
  const variables = { ...process.env };
  const flags = resolvePaths(given, cwd);
  const [configFile, isOwn] = locateConfig(invocation, inputs);
  const home = configFile ? dirname(configFile) : cwd;
  const file = configFile ? resolvePaths(await readConfigFile(configFile, inputs, importModule), home) : {};
  // A folder with a config of its own says there what its app is.
  if (isOwn) delete flags.app;

  const merge = (from: Variables): Config => ({ ...file, ...resolvePaths(readVariables(from), cwd), ...flags });
  const { envFiles = [], forceEnv = false } = merge(variables);
  const fromFiles = envFiles.toReversed().flatMap((path) => [...parseEnvFile(inputs.readText(path), path)]);
  const offered = [...fromFiles, ...Object.entries(file.env ?? {})];
  const taken = [
    ...offered.filter(([name]) => forceEnv || variables[name] === undefined),
    ...Object.entries(flags.env ?? {}),
  ];
  const env = Object.fromEntries(taken.map(([name, value]) => [name, String(value)]));
  return { ...DEFAULTS, ...merge({ ...variables, ...env }), envFiles, cwd, configFile, home, env };
}
