import { dirname, resolve } from 'node:path';
import type { Config } from '../../command-config.js';
import type { Sources } from '../loader/sources.js';
import { kindOf } from '../watch/inputs.js';
import { findConfigFile, readConfigFile } from './config-file.js';
import { parseEnvFile } from './env-file.js';
import type { Variables } from './environment.js';
import { type FlagValues, readVariables } from './flags.js';
import { resolvePaths } from './paths.js';

/** What a command was asked. It is plain data, so that another process can be asked the same. */
export interface Invocation {
  readonly cwd: string;
  readonly flags: FlagValues;
}

const DEFAULTS = {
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

/** @param variables The environment that the process began with. */
export async function loadSettings(invocation: Invocation, variables: Variables, sources: Sources): Promise<Settings> {
  const { cwd } = invocation;
  const { config: chosen = readVariables(variables).config, ...given } = invocation.flags;
  const flags = resolvePaths(given, cwd);
  const isFolder = flags.app !== undefined && kindOf(flags.app) === 'folder';
  const ownFile = chosen === undefined && isFolder ? findConfigFile(flags.app as string, sources.inputs) : undefined;
  const configFile = chosen === undefined ? (ownFile ?? findConfigFile(cwd, sources.inputs)) : resolve(cwd, chosen);
  const home = configFile ? dirname(configFile) : cwd;
  const file = configFile ? resolvePaths(await readConfigFile(configFile, sources), home) : {};
  // A folder with a config of its own says there what its app is.
  if (ownFile) delete flags.app;

  const merge = (from: Variables): Config => ({ ...file, ...resolvePaths(readVariables(from), cwd), ...flags });
  const { envFiles = [], forceEnv = false } = merge(variables);
  const fromFiles = envFiles.toReversed().flatMap((path) => [...parseEnvFile(sources.inputs.readText(path), path)]);
  const offered = [...fromFiles, ...Object.entries(file.env ?? {})];
  const taken = [
    ...offered.filter(([name]) => forceEnv || variables[name] === undefined),
    ...Object.entries(flags.env ?? {}),
  ];
  const env = Object.fromEntries(taken.map(([name, value]) => [name, String(value)]));
  return { ...DEFAULTS, ...merge({ ...variables, ...env }), envFiles, cwd, configFile, home, env };
}

/** Why `command` is to do nothing, if it is. */
export function reasonToSkip(settings: Settings, command: 'run' | 'start' | 'stop'): string | undefined {
  if (settings.skip) return `Skipped ${command}: skip is set`;
  return settings.excludedCommands?.includes(command) ? `Skipped ${command}: it is in excludedCommands` : undefined;
}
