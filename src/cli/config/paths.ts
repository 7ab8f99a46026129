import { resolve } from 'node:path';
import type { AppConfig, Config, ConnectorConfig } from '../../command-config.js';
import { TLS_FILES } from '../../server/listen/tls-files.js';

/** `config` with each path made absolute, and without the keys that are `undefined`, so that it can be merged. */
export function resolvePaths(config: Config, base: string): Config {
  const one = (path: string | undefined): string | undefined => path && resolve(base, path);
  const all = (paths: readonly string[] | undefined): string[] | undefined => paths?.map((path) => resolve(base, path));
  const ofApp = <App extends AppConfig>(app: App): App => ({
    ...app,
    app: one(app.app),
    resources: all(app.resources),
    overlays: all(app.overlays),
  });
  const ofTls = (tls: object): object =>
    mapValues(tls, (each, name) => {
      if (name === 'hostFiles' && each) return mapValues(each, (files) => ofTls(files as object));
      return name in TLS_FILES ? one(each as string) : each;
    });
  const ofConnector = ({ tls, socketPath, ...others }: ConnectorConfig): ConnectorConfig => ({
    ...others,
    socketPath: one(socketPath),
    tls: typeof tls === 'object' ? ofTls(tls) : tls,
  });
  const ofCache = (cache: Config['cache']): Config['cache'] => {
    const store = typeof cache === 'object' && cache !== null ? cache.store : undefined;
    const options = typeof store === 'object' && store?.name === 'disk' ? store.options : undefined;
    if (!options || !('path' in options) || typeof options.path !== 'string') return cache;
    return {
      ...(cache as object),
      store: { name: 'disk', options: { ...options, path: resolve(base, options.path) } },
    };
  };
  const resolved: Config = {
    ...ofApp(config),
    apps: config.apps?.map(ofApp),
    connectors: config.connectors?.map(ofConnector),
    loginServices:
      config.loginServices && mapValues(config.loginServices, (each) => (typeof each === 'string' ? one(each) : each)),
    requestLog: config.requestLog === '-' ? '-' : one(config.requestLog),
    cache: ofCache(config.cache),
    envFiles: all(config.envFiles),
    scanTargets: config.scanTargets?.map((each) =>
      typeof each === 'string' ? resolve(base, each) : { ...each, directory: resolve(base, each.directory) },
    ),
    logFile: one(config.logFile),
    tempDirectory: one(config.tempDirectory),
  };
  return Object.fromEntries(Object.entries(resolved).filter(([, value]) => value !== undefined));
}

function mapValues<Values extends object>(values: Values, map: (value: unknown, name: string) => unknown): Values {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, map(value, name)])) as Values;
}
