import { describeValue, InvalidArgumentError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { fileError } from '../../base/text-file.js';
import type { AppConfig } from '../../command-config.js';
import { fetchHandler } from '../../fetch/index.js';
import { sequence } from '../../handlers/routing/index.js';
import type { Handler, HandlerObject } from '../../server/index.js';
import type { ImportModule } from '../config/config-file.js';
import type { Settings } from '../config/settings.js';
import type { Inputs } from '../watch/inputs.js';
import { type AppLayout, layoutOf, nothingToServe } from './app-layout.js';
import { isArchive } from './archive.js';
import { closeEventStreamsAtShutdown } from './event-streams.js';
import { fromNodeApp } from './node-app.js';
import { serveStaticFiles } from './static-files.js';
import type { WorkFolders } from './work-folder.js';

/** What the apps of one version share. */
export interface LoadContext {
  readonly settings: Settings;
  readonly inputs: Inputs;
  readonly importModule: ImportModule;
  readonly workFolders: WorkFolders;
  /** The apps that had a module in the version before, and those that have one in this, by path. */
  readonly hadModule: ReadonlySet<string>;
  readonly withModule: Set<string>;
  /** `stop` is called after the handlers have stopped, or when the version fails to start. */
  onStop(stop: () => unknown): Promise<void>;
}

interface FetchApp extends Component {
  fetch: Parameters<typeof fetchHandler>[0];
}

/**
 * The handler of one app: its module and its static files.
 * @param home The folder in which to look for the app if the config names none.
 */
export async function loadApp(app: AppConfig, loadContext: LoadContext, home?: string): Promise<Handler | undefined> {
  const { settings, inputs } = loadContext;
  const path = app.app ?? home;
  const layout = path === undefined ? undefined : await locate(path, loadContext);
  // Whoever lists what to serve does not mean the folder of that list to be served as well.
  const isListed = app.app === undefined && Boolean(app.overlays?.length || settings.apps?.length);
  const isOwnListed = app.resources !== undefined || (isListed && layout?.files === home);
  const layouts = layout?.files && !isOwnListed ? [layout] : [];
  for (const folder of app.resources ?? []) {
    if (inputs.add(folder) !== 'folder') throw fileError(folder, undefined, 'there is no such folder');
    layouts.push({ module: undefined, files: folder });
  }
  for (const overlay of app.overlays ?? []) {
    layouts.push(await locate(overlay, loadContext));
    if (!layouts.at(-1)?.files) throw fileError(overlay, undefined, 'this overlay has no public folder or index.html');
  }
  // Without its module, the files of an app would be served without the guards that the module puts before them.
  if (layout?.notBuilt && (layouts.length > 0 || !isListed)) throw layout.notBuilt;
  if (path !== undefined && layout?.module !== undefined) loadContext.withModule.add(path);
  else if (path !== undefined && loadContext.hadModule.has(path)) {
    throw fileError(path, undefined, 'the module of this app is gone. Restart to serve its files alone.');
  }
  for (const { checkGuess } of layouts) checkGuess?.();
  const files = layouts.length > 0 ? serveStaticFiles(layouts, app, settings) : undefined;
  if (path === undefined || layout?.module === undefined) {
    if (files || (isListed && home)) return files;
    throw path ? nothingToServe(path) : new InvalidArgumentError('Each of apps needs app, resources or overlays');
  }

  const namespace = await loadContext.importModule(layout.module);
  const { default: exported, stop } = namespace;
  const isFetchApp = typeof (exported as Partial<FetchApp> | undefined)?.fetch === 'function';
  const nodeApp = isFetchApp ? undefined : fromNodeApp(exported);
  // In CommonJS, a named export is a member of the default one. Only some kinds of app have that member called.
  const callsOwnStop = isFetchApp || (!nodeApp && typeof exported === 'object');
  if (typeof stop === 'function' && !(callsOwnStop && stop === (exported as Component | null)?.stop)) {
    await loadContext.onStop(() => stop());
  }
  const adapted = isFetchApp ? fromFetch(exported as FetchApp) : nodeApp;
  // These apps answer everything, so nothing after them would ever be asked.
  if (adapted) return sequence(...(files ? [files] : []), closeEventStreamsAtShutdown, adapted);
  if (isHandler(exported)) return files ? sequence(exported, files) : exported;
  const found = exported === undefined ? 'there is none' : `it is ${describeValue(exported)}`;
  throw fileError(
    layout.module,
    undefined,
    `the default export must be a handler, an object with fetch, or an Express, Koa or Fastify app, but ${found}`,
  );
}

async function locate(path: string, { inputs, workFolders }: LoadContext): Promise<AppLayout> {
  const kind = inputs.add(path);
  if (kind === 'missing') throw fileError(path, undefined, 'there is no such file or folder');
  if (kind === 'folder') return layoutOf(path, inputs);
  return isArchive(path) ? layoutOf(await workFolders.unpack(path), inputs) : { module: path, files: undefined };
}

function isHandler(value: unknown): value is Handler {
  return typeof value === 'function' || typeof (value as Partial<HandlerObject> | undefined)?.handle === 'function';
}

function fromFetch(app: FetchApp): HandlerObject {
  return {
    handle: fetchHandler(app.fetch.bind(app)),
    // Some routers are proxies that make up a method for any name.
    start: () => 'start' in app && app.start?.(),
    stop: () => 'stop' in app && app.stop?.(),
  };
}
