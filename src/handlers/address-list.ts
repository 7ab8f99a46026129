import { BlockList, isIP } from 'node:net';
import { InvalidArgumentError, quote } from '../base/errors.js';
import type { ServerRequest } from '../server/index.js';

const NAMED_RANGES: ReadonlyMap<string, readonly string[]> = new Map([
  ['loopback', ['127.0.0.0/8', '::1']],
  ['private', ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7']],
  ['unix', []],
]);

const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

/** Addresses and ranges. An IPv4 one also holds its IPv6-mapped form, as a dual-stack socket reports it. */
export class AddressList {
  readonly hasUnixSockets: boolean;
  readonly #list = new BlockList();

  /** @param option Where the entries come from, for messages. */
  constructor(option: string, entries: readonly string[]) {
    this.hasUnixSockets = entries.includes('unix');
    for (const entry of entries.flatMap((each) => NAMED_RANGES.get(each) ?? each)) {
      const [, address = '', bits] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
      const width = familyOf(address) === 'ipv4' ? 32 : 128;
      if (isIP(address) === 0 || Number(bits ?? width) > width) {
        const expected = 'an IP address, a range such as 10.0.0.0/8, "loopback", "private" or "unix"';
        throw new InvalidArgumentError(`${quote(entry)} in ${option} must be ${expected}`);
      }
      this.#list.addSubnet(address, Number(bits ?? width), familyOf(address));
    }
  }

  has(address: string | undefined): boolean {
    return address !== undefined && this.#list.check(address, familyOf(address));
  }
}

/** A TCP socket that has closed has no addresses either. */
export function isOnUnixSocket({ connection, failure }: ServerRequest): boolean {
  return connection.remoteAddress === undefined && connection.localAddress === undefined && failure === undefined;
}
