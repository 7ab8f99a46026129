import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { PROTOCOL_RULES, type ProtocolOptions } from './protocol-options.js';
import type { ServerTlsOptions } from './tls-options.js';

/** Where a server listens. */
export interface ConnectorOptions extends ProtocolOptions {
  /** 0, the default, takes a free port. */
  port?: number;
  /** 127.0.0.1 by default. `::` or `0.0.0.0` opens the server to other machines. */
  host?: string;
  /** A Unix socket, in place of host and port. */
  socketPath?: string;
  /** The options of `tls.createServer`, such as `key` and `cert`, and `hosts` for SNI. */
  tls?: ServerTlsOptions;
  /** Whether every connection begins with a PROXY header, version 1 or 2. Only the balancer may reach such a port. */
  proxyProtocol?: boolean;
  /** Open at once, handshakes and tunnels included. One more is closed as it arrives. No limit by default. */
  maxConnections?: number;
  /** How long a connection is silent before TCP probes its peer, rounded up to seconds. 60 s by default; 0 is off. */
  tcpKeepAlive?: number;
}

export const CONNECTOR_RULES: Rules<ConnectorOptions> = {
  port: is.integer(0, 65_535),
  // Node reads an empty host as every interface.
  host: is.rule('a host name or address', (value) => typeof value === 'string' && value !== ''),
  socketPath: is.string,
  tls: is.object,
  proxyProtocol: is.boolean,
  maxConnections: is.limit,
  tcpKeepAlive: is.duration,
  ...PROTOCOL_RULES,
};

/** One address that a server listens on. */
export interface Connector {
  /** The port that was bound, once the server has started. 0 for a Unix socket. */
  readonly port: number;
  /** Such as `http://127.0.0.1:8080`, with no slash at the end. */
  readonly url: string;
  readonly connectionCount: number;
  /** Replaces the whole `tls` option for new connections; open ones go on. If it throws, the old one stays. */
  updateTls(tls: ServerTlsOptions): void;
}

export function checkConnectorOptions(options: ConnectorOptions): void {
  checkOptions('a connector', options, CONNECTOR_RULES);
  if (options.socketPath === undefined) return;
  if (options.port !== undefined || options.host !== undefined) {
    throw new InvalidArgumentError('A connector takes either socketPath, or host and port');
  }
}
