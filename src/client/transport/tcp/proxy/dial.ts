import type { Socket } from 'node:net';
import { toError } from '../../../../base/errors.js';
import type { DialOptions } from '../../address-race.js';
import { BASELINE_PROTOCOL } from '../../protocols.js';
import { DirectRoute } from '../direct-route.js';
import { TlsClient } from '../tls-client.js';
import { type ProxyServer, proxyFailed } from './proxy.js';

/** Opens connections to the proxy itself. */
export function proxyDialer(proxy: ProxyServer, options: DialOptions): (signal: AbortSignal) => Promise<Socket> {
  const route = new DirectRoute(proxy.host, proxy.port, options);
  const isSecure = proxy.kind === 'http' && proxy.origin.scheme === 'https';
  const tls = isSecure ? new TlsClient(proxy.host, proxy.tls) : undefined;
  return async (signal) => {
    try {
      const socket = await route.open(signal);
      return (await tls?.secure(socket, [BASELINE_PROTOCOL.name], signal)) ?? socket;
    } catch (thrown) {
      signal.throwIfAborted();
      const cause = toError(thrown);
      throw proxyFailed(proxy, `cannot be reached. ${cause.message}`, cause);
    }
  };
}

/** Runs a handshake on `socket`, and closes it if that fails or `signal` aborts. `shake` must fail when it closes. */
export async function handshake<Result>(
  socket: Socket,
  signal: AbortSignal,
  shake: () => Promise<Result>,
): Promise<Result> {
  const close = (): void => void socket.destroy();
  signal.addEventListener('abort', close);
  try {
    signal.throwIfAborted();
    return await shake();
  } catch (thrown) {
    close();
    signal.throwIfAborted();
    throw thrown;
  } finally {
    signal.removeEventListener('abort', close);
  }
}
