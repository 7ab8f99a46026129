import { Environment } from '../config/environment.js';
import { type Invocation, loadSettings, type Settings } from '../config/settings.js';
import { type ProvideModules, Sources } from '../loader/sources.js';

/** The settings of a process, with what they were read from. */
export interface Setup {
  readonly invocation: Invocation;
  readonly environment: Environment;
  readonly sources: Sources;
  readonly settings: Settings;
}

/** Loaded on demand: a folder of static files needs little of the package. */
const providePierheadModules: ProvideModules = async (loginService) =>
  (await import('../loader/pierhead-modules.js')).pierheadModules(loginService);

export async function setUp(invocation: Invocation): Promise<Setup> {
  const environment = new Environment();
  const sources = new Sources(providePierheadModules);
  return { invocation, environment, sources, settings: await loadSettings(invocation, environment.original, sources) };
}

/** For a process that serves no app itself. */
export async function readSettings(invocation: Invocation): Promise<Settings> {
  const { settings, sources } = await setUp(invocation);
  sources.close();
  return settings;
}
