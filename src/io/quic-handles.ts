import { isIP, isIPv6 } from 'node:net';
import { performance } from 'node:perf_hooks';
import { checkOptions, is, type Rules } from '../base/options.js';
import type { QuicConnection } from '../quic/api.js';
import { QuicEndpoint } from '../quic/endpoint.js';
import type { AcceptOptions } from '../quic/endpoint-api.js';
import type { QuicOptions } from '../quic/options.js';
import { type ClientHandshakeOptions, clientHandshake } from './native/client-tls.js';
import { packetProtection } from './native/protection.js';
import { type ServerHandshakeOptions, serverHandshakes } from './native/server-tls.js';
import { QuicSocket } from './quic-socket.js';

interface CommonOptions extends Partial<QuicOptions> {
  /** An IP address. 127.0.0.1 unless given. */
  address?: string;
  /** The name of the application's protocol. `h3` unless given. */
  alpnProtocol?: string;
}

/** Where and how `listenQuic` listens. */
export interface QuicListenOptions extends CommonOptions {
  /** 0, the default, takes a free port. */
  port?: number;
  /** The options of `tls.createServer`, such as `key` and `cert`. */
  tls: ServerHandshakeOptions['tls'];
  /** The handshake is complete. Give the connection a listener, or an `Http3Session`, before returning. */
  onConnection(connection: QuicConnection): void;
}

/** Where and how `connectQuic` connects. */
export interface QuicConnectOptions extends CommonOptions {
  port: number;
  /** The name that the certificate must be for. `address` unless given. */
  servername?: string;
  /** The options of `tls.connect`, such as `ca`. */
  tls?: ClientHandshakeOptions['tls'];
}

/** A UDP socket with its QUIC connections. */
export interface QuicHandle {
  /** The local one. */
  readonly port: number;
  /** Closes the connections at once, and then the socket. */
  close(): Promise<void>;
}

const size = is.integer(1024);
const COMMON_RULES: Rules<CommonOptions> = {
  address: is.rule('an IP address', (value) => typeof value === 'string' && isIP(value) !== 0),
  alpnProtocol: is.rule(
    '1 to 255 ASCII characters',
    (value) => typeof value === 'string' && /^[ -~]{1,255}$/.test(value),
  ),
  idleTimeout: is.integer(0),
  handshakeTimeout: is.integer(1),
  maxBidirectionalStreams: is.integer(0),
  maxUnidirectionalStreams: is.integer(0),
  initialStreamWindow: size,
  maxStreamWindow: size,
  initialConnectionWindow: size,
  maxConnectionWindow: size,
  maxDatagramSize: is.integer(1200, 65_527),
};

/**
 * Accepts QUIC connections on a UDP port.
 *
 * @example
 * await listenQuic({ tls: { key, cert }, onConnection: (connection) => new Http3Session(connection, { onStream }) });
 */
export async function listenQuic(options: QuicListenOptions): Promise<QuicHandle> {
  const own = { port: is.integer(0, 65_535), tls: is.required(is.object), onConnection: is.required(is.function) };
  checkOptions('listenQuic', options, { ...COMMON_RULES, ...own });
  const { address = '127.0.0.1', port = 0, alpnProtocol = 'h3', tls, onConnection, ...limits } = options;
  const accept: AcceptOptions = {
    startHandshake: serverHandshakes({ alpnProtocol, tls }),
    options: limits,
    onConnection,
  };
  const createEndpoint = (wake: () => void): QuicEndpoint =>
    new QuicEndpoint({ protection: packetProtection(), accept, wake });
  return handleOf(await QuicSocket.open({ local: { address, port }, createEndpoint }));
}

/**
 * Begins a QUIC connection from a socket of its own. Give `connection` a listener, or an `Http3Session`, at once: that
 * hears how the handshake ends.
 *
 * @example
 * const { connection, close } = await connectQuic({ port: 443, servername: 'localhost' });
 */
export async function connectQuic(
  options: QuicConnectOptions,
): Promise<QuicHandle & { readonly connection: QuicConnection }> {
  const own = { port: is.required(is.integer(1, 65_535)), servername: is.string, tls: is.object };
  checkOptions('connectQuic', options, { ...COMMON_RULES, ...own });
  const { address = '127.0.0.1', port, alpnProtocol = 'h3', servername = address, tls = {}, ...limits } = options;
  const startHandshake = clientHandshake({ alpnProtocol, host: servername, servername, tls });
  const remote = { address, port };
  const createEndpoint = (wake: () => void): QuicEndpoint => new QuicEndpoint({ protection: packetProtection(), wake });
  const socket = await QuicSocket.open({
    local: { address: isIPv6(address) ? '::' : '0.0.0.0', port: 0 },
    remote,
    createEndpoint,
  });
  return {
    ...handleOf(socket),
    connection: socket.endpoint.connect(remote, { startHandshake, options: limits }, performance.now()),
  };
}

function handleOf(socket: QuicSocket): QuicHandle {
  return { port: socket.address.port, close: () => socket.close() };
}
