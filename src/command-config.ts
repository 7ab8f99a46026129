import type { SharedCacheOptions } from './handlers/cache/index.js';
import type { CompressOptions } from './handlers/compression/index.js';
import type { RequestLogOptions } from './handlers/operations/index.js';
import type { LoginService } from './handlers/security/index.js';
import type { StaticFilesOptions } from './handlers/static/index.js';
import type { HttpOptions } from './server/config.js';
import type { ConnectorOptions, ServerTlsOptions } from './server/index.js';

/** One application, and where it is served. */
export interface AppConfig {
  /** A module, a folder or an archive. For the first app, the folder of the config file by default. */
  app?: string;
  /** Such as `/shop`. The root by default. */
  contextPath?: string;
  /** Names such as `example.test` or `*.example.test`. Any host by default. */
  virtualHosts?: readonly string[];
  /** Folders of static files; the first that has a file wins. A package's `public` folder by default. */
  resources?: readonly string[];
  /** Folders or archives of other apps, whose static files come after `resources`. */
  overlays?: readonly string[];
  /** How those files are served. */
  staticFiles?: Omit<StaticFilesOptions, 'root'>;
}

/** The TLS options of a `Server`. Paths are relative to the config file. */
export interface TlsConfig extends ServerTlsOptions {
  keyFile?: string;
  certFile?: string;
  caFile?: string;
  pfxFile?: string;
}

/** One address to listen on. */
export interface ConnectorConfig extends Omit<ConnectorOptions, 'tls'> {
  /** `true` uses the local certificate. */
  tls?: boolean | TlsConfig;
}

/** Some of the files under a folder. The patterns are globs, relative to it. */
export interface ScanPattern {
  directory: string;
  /** All files by default. */
  includes?: readonly string[];
  excludes?: readonly string[];
}

/** The settings of the `pierhead` command. Times are milliseconds. Paths in a file are relative to that file. */
export interface Config extends AppConfig {
  /** Further apps, each at a context path or host of its own. */
  apps?: readonly AppConfig[];
  /** Of the first connector. 8080 by default; 0 takes a free port. */
  port?: number;
  /** Of the first connector, and of others that name none. 127.0.0.1 by default. */
  host?: string;
  /** Whether the first connector speaks TLS: with the local certificate, unless it has its own. */
  https?: boolean;
  connectors?: readonly ConnectorConfig[];
  /** A mode, or Jetty's form such as `RFC7230,MULTILINE_FIELD_VALUE`. */
  compliance?: string;
  /** The limits, timeouts and listeners of the `Server`. */
  server?: Omit<HttpOptions, 'handler' | 'compliance'>;
  compress?: boolean | CompressOptions;
  /** A shared cache around all apps, and outside `compress`. Each process has its own memory store. */
  cache?: boolean | SharedCacheOptions;
  /** What `loginService(name)` gives an app: for each name, the path of a realm file, or a service. */
  loginServices?: Readonly<Record<string, string | LoginService>>;
  /** Leaves out the line that is printed for each request. */
  quiet?: boolean;
  /** A file to append the request log to, or `-` for standard output. */
  requestLog?: string;
  /** `combined` by default. */
  requestLogFormat?: RequestLogOptions['format'];
  /** Values for `process.env`. They win over `envFiles`, and lose to those that are set already. */
  env?: Readonly<Record<string, string | number | boolean>>;
  /** Files of `NAME=value` lines; the first that has a name wins. */
  envFiles?: readonly string[];
  /** Makes `env` and `envFiles` win over values that are set already. */
  forceEnv?: boolean;
  /** Whether a change redeploys. On by default. */
  watch?: boolean;
  /** `manual` redeploys on Enter, and only then. */
  reload?: 'automatic' | 'manual';
  /** Time between polls for changes. 0, the default, follows the events of the file system. */
  scanInterval?: number;
  /** Further files and folders whose changes redeploy. */
  scanTargets?: readonly (string | ScanPattern)[];
  /** Processes that share the ports. 0, the default, is one process, whose exit ends the command. */
  workers?: number;
  /** The loopback port that `pierhead stop` talks to. A free one by default. */
  stopPort?: number;
  /** What `pierhead stop` must present. A random one by default. */
  stopKey?: string;
  /** How long requests may take to finish at a stop. 30 s by default; 0 is at once. */
  stopTimeout?: number;
  /** How long an app may take to load and start. 60 s by default; 0 is for ever. */
  startTimeout?: number;
  /** Arguments for Node in the processes that run the app. */
  nodeArgs?: readonly string[];
  /** Where a server in the background writes its output. */
  logFile?: string;
  /** Makes `run`, `start` and `stop` do nothing. */
  skip?: boolean;
  /** The commands that do nothing. */
  excludedCommands?: readonly ('run' | 'start' | 'stop')[];
  /** Bytes that an archive may unpack to. 1 GiB by default. */
  maxArchiveSize?: number;
  /** Files and folders that an archive may hold. 100,000 by default. */
  maxArchiveEntries?: number;
  /** Where archives are unpacked. The user's cache folder by default. */
  tempDirectory?: string;
}

/**
 * Gives `pierhead.config.ts` its types.
 *
 * @example
 * export default defineConfig({ app: 'src/app.ts', port: 3000 });
 */
export function defineConfig(config: Config): Config {
  return config;
}
