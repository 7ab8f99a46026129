import { noop } from '../../base/callback.js';
import { type Component, componentsOf, LifeCycle } from '../../base/life-cycle.js';
import { fileError } from '../../base/text-file.js';
import { cache } from '../../handlers/cache/index.js';
import { compress } from '../../handlers/compression/index.js';
import { type Context, context, contexts } from '../../handlers/routing/index.js';
import { realmFile } from '../../handlers/security/index.js';
import { type Handler, passRefusal, type RefusalListener, toHandlerFunction } from '../../server/index.js';
import { provideLoginServices } from '../login-services.js';
import { type LoadContext, loadApp } from './app.js';
import { logRequests } from './request-logs.js';

/** All the apps of the config, started. */
export interface Apps {
  /** Of each app: empty for the root. */
  readonly contextPaths: readonly string[];
  /** Without a life cycle, since the apps start before their server and stop after it. */
  readonly handler: Handler;
  stop(): Promise<void>;
}

/** If this fails, all that it had started is stopped again. */
export async function startApps(sources: Omit<LoadContext, 'onStop'>): Promise<Apps> {
  const { settings } = sources;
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
  const loadContext: LoadContext = { ...sources, onStop: (stop) => startOwned({ stop }) };
  try {
    checkScanTargets(loadContext);
    await startOwned(...createLoginServices(loadContext));
    const apps = await loadApps(loadContext);
    const combined: Handler = apps.length === 1 ? (apps[0] as Context) : contexts(...apps);
    const compressed = settings.compress
      ? compress(settings.compress === true ? {} : settings.compress, combined)
      : combined;
    const cached = settings.cache ? cache(settings.cache === true ? {} : settings.cache, compressed) : compressed;
    const handler = logRequests(cached, settings);
    await startOwned(...componentsOf(handler));
    const onRefused: RefusalListener = (request, response) => passRefusal(handler, request, response);
    return {
      contextPaths: apps.map(({ path }) => path),
      handler: { handle: toHandlerFunction(handler), onRefused },
      stop,
    };
  } catch (thrown) {
    await stop().catch(noop);
    throw thrown;
  }
}

function checkScanTargets({ settings: { watch, scanTargets = [] }, inputs }: LoadContext): void {
  for (const target of watch ? scanTargets : []) {
    const path = typeof target === 'string' ? target : target.directory;
    if (inputs.add(path) === 'missing') throw fileError(path, undefined, 'this scan target does not exist');
  }
}

function createLoginServices({ settings: { loginServices = {} }, inputs }: LoadContext): Component[] {
  const services = new Map(
    Object.entries(loginServices).map(([name, given]) => {
      if (typeof given === 'string') inputs.add(given);
      return [name, typeof given === 'string' ? realmFile(given) : given];
    }),
  );
  provideLoginServices(services);
  return [...services.values()];
}

async function loadApps(loadContext: LoadContext): Promise<Context[]> {
  const { settings } = loadContext;
  const loaded: Context[] = [];
  for (const app of [settings, ...(settings.apps ?? [])]) {
    const handler = await loadApp(app, loadContext, app === settings ? settings.home : undefined);
    if (handler) loaded.push(context({ path: app.contextPath, virtualHosts: app.virtualHosts }, handler));
  }
  return loaded;
}
