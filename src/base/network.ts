/** One subscriber has at least a /64 (RFC 6177), and can take any address in it. */
export const DEFAULT_IPV6_PREFIX = 64;

const GROUP_BITS = 16;
const MAPPED_PREFIX = '0:0:0:0:0:65535';

/** What a limit counts a client by: its IPv4 address, or its IPv6 network. The address must be valid. */
export function networkOf(address: string, ipv6Prefix = DEFAULT_IPV6_PREFIX): string {
  if (!address.includes(':')) return address;
  const groups = groupsOf(address);
  if (groups.slice(0, 6).join(':') === MAPPED_PREFIX) {
    return groups
      .slice(6)
      .flatMap((group) => [group >> 8, group & 0xff])
      .join('.');
  }
  const masked = groups.slice(0, Math.ceil(ipv6Prefix / GROUP_BITS)).map((group, index) => {
    const dropped = Math.max(GROUP_BITS * (index + 1) - ipv6Prefix, 0);
    return ((group >> dropped) << dropped).toString(16);
  });
  return `${masked.join(':')}/${ipv6Prefix}`;
}

/** The eight numbers of a valid address (RFC 4291 section 2.2). */
function groupsOf(address: string): number[] {
  // URL writes every group in hexadecimal, also those of an embedded IPv4 address.
  const { hostname } = new URL(`http://[${address.split('%', 1)[0]}]`);
  const [head = [], tail = []] = hostname
    .slice(1, -1)
    .split('::')
    .map((half) => (half === '' ? [] : half.split(':').map((group) => Number.parseInt(group, 16))));
  return [...head, ...Array<number>(8 - head.length - tail.length).fill(0), ...tail];
}
