import { isIP, isIPv4, isIPv6, type Socket } from 'node:net';
import { toError } from '../../../../base/errors.js';
import { withoutZone } from '../../../../http/zoned-url.js';
import type { Settings } from '../../../client-options.js';
import type { Origin } from '../../../request/origin.js';
import { resolveHost } from '../../address-race.js';
import type { Route } from '../route.js';
import { handshake, proxyDialer } from './dial.js';
import { proxyFailed, proxyRefusedCredentials, type SocksProxy } from './proxy.js';
import { loadSocks } from './socks-library.js';

/** The library has a timer of its own, which it never clears: it must outlast `connectTimeout`, but not by long. */
const TIMER_MARGIN = 1000;
const LONGEST_HANDSHAKE = 600_000;

/** SOCKS 4, 4a and 5 (RFC 1928, RFC 1929), spoken by the `socks` package. */
export function socksRoute(proxy: SocksProxy, origin: Origin, settings: Settings): Route {
  const dial = proxyDialer(proxy, settings);
  const timeout = Math.min(settings.connectTimeout || LONGEST_HANDSHAKE, LONGEST_HANDSHAKE) + TIMER_MARGIN;

  async function hostsToTry(signal: AbortSignal): Promise<readonly string[]> {
    const host = withoutZone(origin.host);
    const hosts = proxy.resolvesNames || isIP(host) ? [host] : await resolveHost(host, settings, signal);
    if (proxy.version === 4) return hosts.filter((each) => !isIPv6(each));
    // What this machine prefers says nothing of the proxy's network, and IPv4 is the likelier there.
    return hosts.toSorted((a, b) => Number(isIPv4(b)) - Number(isIPv4(a)));
  }

  async function askFor(host: string, socket: Socket): Promise<Socket> {
    const { SocksClient } = await loadSocks();
    try {
      if (socket.destroyed) throw new Error('Socket closed');
      await SocksClient.createConnection({
        command: 'connect',
        existing_socket: socket,
        proxy: {
          type: proxy.version,
          host: proxy.host,
          port: proxy.port,
          userId: proxy.username,
          password: proxy.password,
        },
        destination: { host, port: origin.port },
        timeout,
      });
      return socket;
    } catch (thrown) {
      // Only its message: the library's error holds the password.
      const { message } = toError(thrown);
      if (/authentication/i.test(message)) throw proxyRefusedCredentials(proxy, `wants other credentials: ${message}`);
      throw proxyFailed(proxy, `made no connection to ${origin.authority}: ${message}`);
    }
  }

  return {
    async open(signal) {
      const hosts = await hostsToTry(signal);
      for (const [index, host] of hosts.entries()) {
        const socket = await dial(signal);
        try {
          return await handshake(socket, signal, () => askFor(host, socket));
        } catch (thrown) {
          const isAboutHost = (thrown as { code?: string }).code === 'ERR_PROXY_FAILED';
          if (!isAboutHost || index === hosts.length - 1) throw thrown;
        }
      }
      throw proxyFailed(proxy, `cannot reach ${origin.authority}: SOCKS 4 has no IPv6`);
    },
  };
}
