import { checkOptions, checkValue, is, type Rule, type Rules } from '../../base/options.js';
import type { AppConfig, Config, ScanPattern } from '../../command-config.js';
import { LOG_FORMATS } from '../../handlers/operations/log-formats.js';
import { LOGIN_SERVICE_RULE } from '../../handlers/security/login-service.js';
import { STATIC_FILES_RULES } from '../../handlers/static/options.js';
import { HttpCompliance } from '../../http/compliance.js';
import { HTTP_RULES } from '../../server/config.js';
import { CONNECTOR_RULES } from '../../server/listen/connector.js';
import { TLS_FILES } from '../../server/listen/tls-files.js';

const text = (expected: string, pattern: RegExp): Rule =>
  is.rule(expected, (value) => typeof value === 'string' && pattern.test(value));

export const PATH = text('a path', /^[^\0]+$/);
const GLOB = text('a pattern such as "**/*.html"', /^[^\0]+$/);
const ENV_NAME = text('a name without "="', /^[^=\0]+$/);
const ENV_VALUE = is.rule(
  'a string, a number, true or false',
  (value) => ['string', 'number', 'boolean'].includes(typeof value) && !String(value).includes('\0'),
);
const TIME = is.rule(
  'a number of milliseconds, from 0 to 2,000,000,000',
  (value) => typeof value === 'number' && value >= 0 && value <= 2e9,
);

const APP_RULES: Rules<AppConfig> = {
  app: PATH,
  contextPath: text('a path that begins with "/"', /^\//),
  virtualHosts: is.arrayOf(is.string),
  resources: is.arrayOf(PATH),
  overlays: is.arrayOf(PATH),
  staticFiles: is.object,
};

const SCAN_RULES: Rules<ScanPattern> = {
  directory: is.required(PATH),
  includes: is.arrayOf(GLOB),
  excludes: is.arrayOf(GLOB),
};

export const CONFIG_RULES: Rules<Config> = {
  ...APP_RULES,
  apps: is.arrayOf(is.object),
  port: CONNECTOR_RULES.port,
  host: CONNECTOR_RULES.host,
  https: is.boolean,
  connectors: is.arrayOf(is.object),
  compliance: is.string,
  server: is.object,
  compress: is.either(is.boolean, is.object),
  cache: is.either(is.boolean, is.object),
  loginServices: is.object,
  quiet: is.boolean,
  requestLog: PATH,
  requestLogFormat: is.either(is.oneOf(...Object.keys(LOG_FORMATS)), is.function),
  env: is.object,
  envFiles: is.arrayOf(PATH),
  forceEnv: is.boolean,
  watch: is.boolean,
  reload: is.oneOf('automatic', 'manual'),
  scanInterval: TIME,
  scanTargets: is.arrayOf(is.either(PATH, is.object)),
  workers: is.integer(0, 1024),
  stopPort: CONNECTOR_RULES.port,
  stopKey: text('one line of 1 to 256 characters', /^[^\r\n]{1,256}$/),
  stopTimeout: TIME,
  startTimeout: TIME,
  nodeArgs: is.arrayOf(text('an argument', /^[^\0]+$/)),
  logFile: PATH,
  skip: is.boolean,
  excludedCommands: is.arrayOf(is.oneOf('run', 'start', 'stop')),
  maxArchiveSize: is.limit,
  maxArchiveEntries: is.limit,
  tempDirectory: PATH,
};

const { handler: _handler, compliance: _compliance, ...SERVER_RULES } = HTTP_RULES;
const { root: _root, ...FILES_RULES } = STATIC_FILES_RULES;

/** Refuses unknown keys and mistyped values, at every depth that the command itself reads. */
export function checkConfig(owner: string, config: Config): void {
  checkOptions(owner, config, CONFIG_RULES);
  for (const [index, app] of (config.apps ?? []).entries()) checkOptions(`apps[${index}]`, app, APP_RULES);
  for (const { staticFiles = {} } of [config, ...(config.apps ?? [])]) {
    checkOptions<object>('staticFiles', staticFiles, FILES_RULES);
  }
  for (const [index, connector] of (config.connectors ?? []).entries()) {
    const tls = is.either(is.boolean, is.object);
    checkOptions<object>(`connectors[${index}]`, connector, { ...CONNECTOR_RULES, tls });
    for (const [name, value] of Object.entries(connector.tls ?? {})) {
      if (name in TLS_FILES && value !== undefined) checkValue(`connectors[${index}].tls.${name}`, value, PATH);
    }
  }
  checkOptions<object>('server', config.server ?? {}, SERVER_RULES);
  for (const [index, target] of (config.scanTargets ?? []).entries()) {
    if (typeof target !== 'string') checkOptions(`scanTargets[${index}]`, target, SCAN_RULES);
  }
  for (const [name, service] of Object.entries(config.loginServices ?? {})) {
    checkValue(`loginServices.${name}`, service, is.either(PATH, LOGIN_SERVICE_RULE));
  }
  for (const [name, value] of Object.entries(config.env ?? {})) {
    checkValue('A key of env', name, ENV_NAME);
    checkValue(`env.${name}`, value, ENV_VALUE);
  }
  HttpCompliance.from(config.compliance);
}
