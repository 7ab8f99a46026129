import type { ConnectorConfig, TlsConfig } from '../../command-config.js';
import type { ConnectorOptions, ServerTlsOptions } from '../../server/index.js';
import { TLS_FILES } from '../config/rules.js';
import type { Settings } from '../config/settings.js';
import { Inputs } from '../watch/inputs.js';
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
    tls: tls === true ? local : tls ? readTlsFiles(tls) : undefined,
  }));
}

function readTlsFiles(tls: TlsConfig): ServerTlsOptions {
  const inputs = new Inputs();
  const entries = Object.entries(tls).flatMap(([name, value]) => {
    const option = TLS_FILES[name as keyof typeof TLS_FILES];
    if (value === undefined) return [];
    if (!option) return [[name, value]];
    return [[option, option === 'pfx' ? inputs.readBytes(value) : inputs.readText(value)]];
  });
  return Object.fromEntries(entries);
}
