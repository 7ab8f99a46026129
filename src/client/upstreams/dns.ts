import type { RecordWithTtl } from 'node:dns';
import dns from 'node:dns/promises';
import { InvalidArgumentError, toError } from '../../base/errors.js';
import type { Discover } from './discovery.js';
import { type EndpointOptions, parseEndpointUrl } from './member.js';

const QUERY_LIMITS = { timeout: 2000, tries: 2 };
/** A record with a TTL of 0 must not make us ask without a pause. */
const MIN_TTL = 1000;

/** The name has no such record. Any other error leaves that unknown. */
const isAbsence = (error: NodeJS.ErrnoException): boolean => error.code === 'ENODATA' || error.code === 'ENOTFOUND';

function newResolver(servers: readonly string[] | undefined): dns.Resolver {
  const resolver = new dns.Resolver(QUERY_LIMITS);
  try {
    resolver.setServers(servers ?? dns.getServers());
  } catch (cause) {
    throw new InvalidArgumentError(`The option dnsServers of upstreams is unusable: ${toError(cause).message}`, {
      cause,
    });
  }
  return resolver;
}

/** The address queries of one refresh. One that fails keeps its last answer, so that an outage removes no endpoint. */
class AddressQueries {
  readonly answers = new Map<string, readonly RecordWithTtl[]>();
  readonly errors: Error[] = [];
  hasFreshRecord = false;
  readonly #resolver: dns.Resolver;
  readonly #earlier: AddressQueries['answers'] | undefined;

  constructor(resolver: dns.Resolver, earlier: AddressQueries['answers'] | undefined) {
    this.#resolver = resolver;
    this.#earlier = earlier;
  }

  /** IPv4 and IPv6 addresses together. */
  async addressesOf(name: string): Promise<string[]> {
    const families = await Promise.all([this.#ask(name, 'resolve4'), this.#ask(name, 'resolve6')]);
    return families.flat().map(({ address }) => address);
  }

  async #ask(name: string, query: 'resolve4' | 'resolve6'): Promise<readonly RecordWithTtl[]> {
    const key = `${query} ${name}`;
    let records: readonly RecordWithTtl[];
    try {
      records = await this.#resolver[query](name, { ttl: true });
      this.hasFreshRecord ||= records.length > 0;
    } catch (thrown) {
      this.errors.push(toError(thrown));
      records = (isAbsence(toError(thrown)) ? undefined : this.#earlier?.get(key)) ?? [];
    }
    this.answers.set(key, records);
    return records;
  }
}

/** Finds endpoints in the A and AAAA records of `url`'s host, or in its SRV records if it begins with an underscore. */
export function dnsDiscovery(url: string | URL, servers: readonly string[] | undefined, maxTtl: number): Discover {
  const { origin, path } = parseEndpointUrl('The option dns of upstreams', url);
  if (servers) newResolver(servers);
  let earlier: AddressQueries['answers'] | undefined;

  /** RFC 2782. A target of "." says that there is no service. */
  async function services(resolver: dns.Resolver): Promise<(EndpointOptions & { name: string })[]> {
    const records = (await resolver.resolveSrv(origin.host)).filter(({ name }) => name !== '' && name !== '.');
    const first = Math.min(...records.map(({ priority }) => priority));
    return records.map(({ name, port, weight, priority }) => ({
      name,
      url: `${origin.scheme}://${name}:${port}${path}`,
      weight: Math.max(weight, 1),
      backup: priority > first,
      attributes: { priority },
    }));
  }

  return async (signal) => {
    const resolver = newResolver(servers);
    signal.addEventListener('abort', () => resolver.cancel());
    const queries = new AddressQueries(resolver, earlier);
    const targets = origin.host.startsWith('_') ? await services(resolver) : [{ name: origin.host, url }];
    const found = await Promise.all(
      targets.map(async ({ name, ...target }) =>
        (await queries.addressesOf(name)).map((address) => ({ ...target, address })),
      ),
    );
    if (!queries.hasFreshRecord) throw queries.errors[0] ?? new Error(`${origin.host} names no server`);
    earlier = queries.answers;
    const ttl = [...earlier.values()].flat().reduce((least, record) => Math.min(least, record.ttl * 1000), Infinity);
    return { endpoints: found.flat(), ttl: Math.min(Math.max(ttl, MIN_TTL), maxTtl) };
  };
}
