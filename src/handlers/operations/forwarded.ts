import { quote } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { isAuthority, parseAuthority } from '../../http/authority.js';
import { BadMessageError } from '../../http/errors.js';
import {
  type ConnectionInfo,
  type Handler,
  type HandlerObject,
  middleware,
  type ServerRequest,
} from '../../server/index.js';
import { AddressList, isOnUnixSocket } from '../address-list.js';
import { markPersonal, notesOn } from '../personal-responses.js';
import { type Hop, parseNode, readForwarded, readXForwarded } from './forwarded-fields.js';
import { noteForwarded } from './forwarded-request.js';

/** Which proxies `forwarded()` trusts, and which of their fields it reads. */
export interface ForwardedOptions {
  /** Addresses, ranges such as `10.0.0.0/8`, and the words `loopback`, `private` and `unix`. */
  trustedProxies: readonly string[];
  /** Which fields the proxies write. The other kind is not read, since clients can forge it. */
  headers: 'Forwarded' | 'X-Forwarded';
}

const RULES: Rules<ForwardedOptions> = {
  trustedProxies: is.required(is.arrayOf(is.string)),
  headers: is.required(is.oneOf('Forwarded', 'X-Forwarded')),
};

/**
 * Gives `next` the request as the outermost trusted proxy received it: the client's address, and the scheme, host
 * and port that it asked for. Forwarding headers from any other peer are ignored.
 *
 * @example
 * forwarded({ trustedProxies: ['10.0.0.0/8'], headers: 'X-Forwarded' }, app);
 */
export function forwarded<Extra = unknown>(options: ForwardedOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('forwarded', options, RULES);
  const trusted = new AddressList('trustedProxies', options.trustedProxies);
  const readHops = options.headers === 'Forwarded' ? readForwarded : readXForwarded;
  // Checked once for each connection, because BlockList allocates a native object for each check.
  const verdicts = new WeakMap<ConnectionInfo, boolean>();
  const isFromProxy = (request: ServerRequest): boolean => {
    const { connection } = request;
    if (connection.remoteAddress === undefined) return trusted.hasUnixSockets && isOnUnixSocket(request);
    const verdict = verdicts.get(connection) ?? trusted.has(connection.remoteAddress);
    verdicts.set(connection, verdict);
    return verdict;
  };
  return middleware(
    (request, response, inner) => {
      // A cache around this handler has not keyed the response by the URL that `next` sees.
      if (notesOn(request)?.isWatched) markPersonal(request);
      const hop = isFromProxy(request) ? outermostHop(readHops(request.headers), trusted) : undefined;
      if (hop === undefined) return inner(request, response);
      const connection = connectionOf(hop, request.connection);
      const copy = request.wrap({ connection, authority: authorityOf(hop, request) });
      noteForwarded(copy);
      return inner(copy, response);
    },
    { name: 'forwarded' },
  )(next);
}

/** Goes back from the nearest proxy for as long as the client of a hop is itself a trusted proxy. */
function outermostHop(hops: readonly Hop[], trusted: AddressList): Hop | undefined {
  let known: Hop | undefined;
  for (const hop of hops.toReversed()) {
    known = { ...hop, scheme: hop.scheme ?? known?.scheme, host: hop.host ?? known?.host };
    if (!trusted.has(parseNode(hop.client ?? '').address)) break;
  }
  return known;
}

function connectionOf({ client, scheme, host, port }: Hop, direct: ConnectionInfo): ConnectionInfo {
  if (scheme !== undefined && !/^(?:http|ws)s?$/i.test(scheme)) {
    throw new BadMessageError(`The forwarded scheme ${quote(scheme)} is neither http nor https`);
  }
  const remote = client === undefined ? { address: direct.remoteAddress, port: direct.remotePort } : parseNode(client);
  const { id, localAddress, localPort } = direct;
  const isSecure = scheme === undefined ? direct.isSecure : /^(?:https|wss)$/i.test(scheme);
  // The handshake was the proxy's: its certificate must not be taken for the client's.
  const tls = (client ?? scheme ?? host ?? port) === undefined ? direct.tls : undefined;
  const addresses = { localAddress, localPort, remoteAddress: remote.address, remotePort: remote.port };
  return { id, isSecure, tls, ...addresses, attributes: direct.attributes, requestCount: direct.requestCount };
}

function authorityOf({ host, port }: Hop, request: ServerRequest): string | undefined {
  if (host === undefined && port === undefined) return undefined;
  const name = host ?? request.serverName;
  const authority = port === undefined ? name : `${parseAuthority(name)?.host ?? name}:${port}`;
  if (!isAuthority(authority)) throw new BadMessageError(`The forwarded host ${quote(authority)} is not host[:port]`);
  return authority;
}
