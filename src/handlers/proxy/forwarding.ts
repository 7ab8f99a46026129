import { isIPv6 } from 'node:net';
import { HttpHeader } from '../../../generated/http-header.js';
import { quoteUnlessToken } from '../../http/field-values.js';
import { HttpField } from '../../http/http-field.js';
import type { ConnectionInfo, ServerRequest } from '../../server/index.js';

/** This proxy's name in Via. */
export const PSEUDONYM = 'pierhead';

/** What the upstream is told of a visitor. It seldom changes between the requests of one connection. */
export class Forwarding {
  static readonly #latest = new WeakMap<ConnectionInfo, Forwarding>();

  readonly host: string;
  /** RFC 7239, the older fields that most frameworks read, and Via. */
  readonly fields: readonly HttpField[];
  readonly #address: string | undefined;
  readonly #origin: string;
  readonly #version: string;

  private constructor({ connection, origin, scheme, version }: ServerRequest) {
    const address = connection.remoteAddress;
    const node = address !== undefined && isIPv6(address) ? `[${address}]` : (address ?? 'unknown');
    const host = origin.slice(`${scheme}://`.length);
    const forwarded = `for=${quoteUnlessToken(node)};host=${quoteUnlessToken(host)};proto=${scheme}`;
    this.host = host;
    this.fields = [
      HttpField.preEncoded(HttpHeader.FORWARDED, forwarded),
      HttpField.preEncoded(HttpHeader.X_FORWARDED_FOR, address ?? 'unknown'),
      HttpField.preEncoded(HttpHeader.X_FORWARDED_HOST, host),
      HttpField.preEncoded(HttpHeader.X_FORWARDED_PROTO, scheme),
      HttpField.preEncoded(HttpHeader.VIA, `${version.slice('HTTP/'.length)} ${PSEUDONYM}`),
    ];
    this.#address = address;
    this.#origin = origin;
    this.#version = version;
  }

  static of(request: ServerRequest): Forwarding {
    const { connection } = request.unwrap();
    const latest = Forwarding.#latest.get(connection);
    if (latest?.describes(request)) return latest;
    const forwarding = new Forwarding(request);
    Forwarding.#latest.set(connection, forwarding);
    return forwarding;
  }

  /** Behind a trusted proxy, one connection carries many visitors. */
  private describes({ connection, origin, version }: ServerRequest): boolean {
    return connection.remoteAddress === this.#address && origin === this.#origin && version === this.#version;
  }
}
