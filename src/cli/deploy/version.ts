import { noop } from '../../base/callback.js';
import { type Component, componentsOf, LifeCycle } from '../../base/life-cycle.js';
import type { Scope } from '../../base/registrations.js';
import { fileError } from '../../base/text-file.js';
import { compress } from '../../handlers/compression/index.js';
import { type Context, context, contexts } from '../../handlers/routing/index.js';
import { realmFile } from '../../handlers/security/index.js';
import { type Handler, type HandlerFunction, type HandlerObject, toHandlerFunction } from '../../server/index.js';
import type { Settings } from '../config/settings.js';
import type { Sources } from '../loader/sources.js';
import { scanTree } from '../watch/scan-tree.js';
import { type LoadContext, loadApp } from './app.js';
import { logRequests } from './request-logs.js';
import { WorkFolders } from './work-folder.js';

/** Everything that one state of the files makes of the config and the apps, started. */
export interface Version {
  readonly settings: Settings;
  readonly sources: Sources;
  /** Of each app: empty for the root. */
  readonly contextPaths: readonly string[];
  /** The paths of the apps that have a module. */
  readonly withModule: ReadonlySet<string>;
  readonly handle: HandlerFunction;
  stop(): Promise<void>;
}

/** Loads and starts the apps. If that fails, all that it had opened is closed again. */
export async function startVersion(settings: Settings, sources: Sources, former?: Version): Promise<Version> {
  const { scopes } = sources;
  const version = await scopes.root.run(() => loadAndStart(settings, sources, former?.withModule ?? new Set()));
  if (!needsScopes(settings)) scopes.stopTracking();
  return version;
}

export const isRedeployable = ({ watch, reload }: Settings): boolean => watch || reload === 'manual';

/** Whether requests may run in several versions or apps, each with registrations of its own. */
const needsScopes = (settings: Settings): boolean => isRedeployable(settings) || Boolean(settings.apps?.length);

async function loadAndStart(settings: Settings, sources: Sources, hadModule: ReadonlySet<string>): Promise<Version> {
  const workFolders = new WorkFolders(settings);
  const parts: LifeCycle[] = [];
  const startOwned = async (...components: Component[]): Promise<void> => {
    const part = new LifeCycle(components);
    await part.start();
    parts.push(part);
  };
  const stop = async (): Promise<void> => {
    const whole = new LifeCycle(parts);
    await whole.start();
    await whole.stop();
  };
  try {
    await startOwned(workFolders, { stop: () => sources.close() });
    if (settings.watch) await addScanTargets(settings, sources);
    await startOwned(...addLoginServices(settings, sources));
    const withModule = new Set<string>();
    const apps = await loadApps({
      settings,
      sources,
      workFolders,
      hadModule,
      withModule,
      onStop: (stop) => startOwned({ stop }),
    });
    const whole = logRequests(compressed(combineApps(apps), settings), settings);
    const handler = needsScopes(settings) ? inScope(sources.scopes.root, whole) : whole;
    await startOwned(...componentsOf(handler));
    return {
      settings,
      sources,
      withModule,
      contextPaths: apps.map(({ path }) => path),
      handle: toHandlerFunction(handler),
      stop,
    };
  } catch (thrown) {
    await stop().catch(noop);
    throw thrown;
  }
}

async function addScanTargets({ scanTargets = [], requestLog, logFile }: Settings, { inputs }: Sources): Promise<void> {
  for (const target of scanTargets) {
    const pattern = typeof target === 'string' ? { directory: target } : target;
    const kind = inputs.add(pattern.directory);
    if (kind === 'missing') throw fileError(pattern.directory, undefined, 'this scan target does not exist');
    if (kind === 'folder') inputs.addTree(await scanTree(pattern, [requestLog ?? '', logFile ?? '']));
  }
}

function addLoginServices({ loginServices = {} }: Settings, sources: Sources): Component[] {
  for (const [name, given] of Object.entries(loginServices)) {
    if (typeof given === 'string') sources.inputs.add(given);
    sources.loginServices.set(name, typeof given === 'string' ? realmFile(given) : given);
  }
  return [...sources.loginServices.values()];
}

async function loadApps(loadContext: LoadContext): Promise<Context[]> {
  const { settings, sources } = loadContext;
  const loaded: Context[] = [];
  for (const app of [settings, ...(settings.apps ?? [])]) {
    const scope = sources.scopes.forApp(JSON.stringify([app.contextPath, app.virtualHosts]));
    const handler = await scope.run(() => loadApp(app, loadContext, app === settings ? settings.home : undefined));
    if (!handler) continue;
    const scoped = needsScopes(settings) ? inScope(scope, handler) : handler;
    loaded.push(context({ path: app.contextPath, virtualHosts: app.virtualHosts }, scoped));
  }
  return loaded;
}

function inScope(scope: Scope, handler: Handler): HandlerObject {
  const handle = toHandlerFunction(handler);
  const [component] = componentsOf(handler);
  return {
    handle: (request, response) => scope.run(() => handle(request, response)),
    start: () => scope.run(() => component?.start?.()),
    stop: () => scope.run(() => component?.stop?.()),
  };
}

function combineApps(apps: readonly Context[]): Handler {
  return apps.length === 1 ? (apps[0] as Context) : contexts(...apps);
}

function compressed(handler: Handler, { compress: options }: Settings): Handler {
  return options ? compress(options === true ? {} : options, handler) : handler;
}
