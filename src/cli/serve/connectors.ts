import type { ConnectorConfig } from '../../command-config.js';
import type { ConnectorOptions } from '../../server/index.js';
import type { Settings } from '../config/settings.js';
import { type LocalCertificate, localCertificate } from './certificate.js';

const DEFAULT_PORT = 8080;

/** What all the processes of a server must agree on. */
export interface SharedOptions {
  readonly certificate?: LocalCertificate | undefined;
  /** For each connector, where 0 would give each process another. */
  readonly ports?: readonly (number | undefined)[];
}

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

export async function certificateFor(settings: Settings): Promise<LocalCertificate | undefined> {
  const wanting = connectorsOf(settings).filter(({ tls }) => tls === true);
  return wanting.length > 0 ? localCertificate(wanting.flatMap(({ host }) => host ?? [])) : undefined;
}

export function connectorOptionsOf(settings: Settings, { certificate, ports }: SharedOptions): ConnectorOptions[] {
  const local = { key: certificate?.key, cert: certificate?.cert };
  return connectorsOf(settings).map(({ tls, port, ...others }, index) => ({
    ...others,
    port: ports?.[index] ?? port,
    tls: tls === true ? local : tls || undefined,
  }));
}
