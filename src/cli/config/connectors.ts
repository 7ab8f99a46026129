import type { ConnectorConfig } from '../../command-config.js';
import type { Settings } from './settings.js';

const DEFAULT_PORT = 8080;

/** The connectors of the config, with `port`, `host` and `https` worked in. */
export function connectorsOf({ connectors = [], port, host, https }: Settings): ConnectorConfig[] {
  const [first = {}, ...others] = connectors;
  const isSocket = first.socketPath !== undefined && port === undefined;
  const address = isSocket
    ? {}
    : { socketPath: undefined, port: port ?? first.port ?? DEFAULT_PORT, host: host ?? first.host };
  return [
    { ...first, ...address, tls: https === undefined ? first.tls : https && (first.tls || true) },
    ...others.map((each) => (each.socketPath === undefined ? { ...each, host: each.host ?? host } : each)),
  ];
}
