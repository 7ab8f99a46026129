import { runDetached } from '../../base/async-context.js';
import { ignorable } from '../../base/callback.js';
import { type Dumpable, dumpTree } from '../../base/dump.js';
import { checkValue, is } from '../../base/options.js';
import { type TypedChannel, typedChannel } from '../../base/typed-channel.js';
import type { Endpoint, EndpointState } from '../../pool/endpoint.js';
import type { PoolOutcome } from '../../pool/entry.js';
import { Discovery } from './discovery.js';
import { dnsDiscovery } from './dns.js';
import { Fleet } from './fleet.js';
import { HealthCheck, type HealthCheckOptions, type HealthCheckOwner } from './health-check.js';
import { ENDPOINTS_RULE, type EndpointInit, type Member } from './member.js';
import { checkUpstreamsOptions, type UpstreamsOptions } from './options.js';

/** The message of each `diagnostics_channel` that `upstreams` publish on. */
export interface UpstreamsChannels {
  /** An endpoint has joined, or its `state` has changed. */
  'pierhead:upstreams:state': {
    readonly upstreams: Upstreams;
    readonly endpoint: Endpoint;
    readonly state: EndpointState;
    readonly previous: EndpointState | undefined;
  };
  /** A request to an endpoint has ended, and is in its counts. */
  'pierhead:upstreams:outcome': {
    readonly upstreams: Upstreams;
    readonly endpoint: Endpoint;
    readonly outcome: PoolOutcome;
  };
  /** Discovery has failed, and the last good list stays. */
  'pierhead:upstreams:discovery:error': { readonly upstreams: Upstreams; readonly error: Error };
}

const named = <Name extends keyof UpstreamsChannels>(name: Name): TypedChannel<UpstreamsChannels[Name]> =>
  typedChannel(name);

const stateChannel = named('pierhead:upstreams:state');
const outcomeChannel = named('pierhead:upstreams:outcome');
const discoveryErrorChannel = named('pierhead:upstreams:discovery:error');

/** A client, as the upstreams that it uses see it. */
export interface UpstreamsUser extends Pick<HealthCheckOwner, 'probe'> {
  onDrained(member: Member): void;
}

/** A group of servers that can each answer the same requests. `upstreams()` makes one. */
export class Upstreams implements Dumpable {
  /** @internal */
  readonly fleet: Fleet;
  readonly #discovery: Discovery | undefined;
  readonly #healthCheck: HealthCheckOptions | undefined;
  readonly #checks = new Map<Member, HealthCheck>();
  /** Discovery and health checks run while there is one. The first sends the checks. */
  readonly #users = new Set<UpstreamsUser>();

  /** @internal */
  constructor(options: UpstreamsOptions) {
    checkUpstreamsOptions(options);
    const { endpoints = [], dns, dnsServers, refreshInterval = 30_000 } = options;
    const discover = dns === undefined ? options.discover : dnsDiscovery(dns, dnsServers, refreshInterval);
    this.#healthCheck = options.healthCheck && { ...options.healthCheck };
    this.#discovery =
      discover &&
      new Discovery(discover, refreshInterval, {
        onFound: (found) => this.#replace(found),
        onError: (error) => discoveryErrorChannel.publish({ upstreams: this, error }),
      });
    this.fleet = new Fleet(options, {
      onState: (endpoint, previous) =>
        runDetached(() => stateChannel.publish({ upstreams: this, endpoint, state: endpoint.state, previous })),
      onOutcome: (endpoint, outcome) => {
        if (outcomeChannel.hasSubscribers) outcomeChannel.publish({ upstreams: this, endpoint, outcome });
      },
      onDrained: (member) => {
        for (const user of this.#users) user.onDrained(member);
      },
    });
    this.#replace(endpoints);
  }

  /** The present list. The array never changes: an update makes a new one. */
  get endpoints(): readonly Endpoint[] {
    return this.fleet.members;
  }

  /**
   * Replaces the list. An endpoint that stays keeps its state and its connections. One that leaves gets no new request,
   * and finishes those that it has. Resolves once the list is in force; if it rejects, the old one stays.
   */
  async update(endpoints: readonly EndpointInit[]): Promise<void> {
    checkValue('The argument of update', endpoints, ENDPOINTS_RULE);
    this.#replace(endpoints);
  }

  /** Asks `discover` or DNS at once. Rejects if that fails. */
  refresh(): Promise<void> {
    return this.#discovery?.refresh() ?? Promise.resolve();
  }

  dump(): string {
    const error = this.#discovery?.error;
    return dumpTree(`Upstreams ${this.fleet.chooser.strategyName}${error ? ` (${error.message})` : ''}`, this.#all());
  }

  /** A snapshot of each endpoint, those that drain included. */
  toJSON(): { endpoints: ReturnType<Endpoint['toJSON']>[] } {
    return { endpoints: this.#all().map((member) => member.toJSON()) };
  }

  /** @internal What a request has to wait for, if discovery has yet to find an endpoint. */
  whenDiscovered(): Promise<void> | undefined {
    if (this.fleet.members.length > 0 || this.#discovery === undefined) return undefined;
    const { error } = this.#discovery;
    // While discovery waits to ask again, requests must not make it ask more often.
    return error && this.#users.size > 0 ? ignorable(Promise.reject(error)) : this.#discovery.refresh();
  }

  /** @internal */
  attach(user: UpstreamsUser): void {
    if (this.#users.add(user).size > 1) return;
    this.#discovery?.start();
    this.#arrangeChecks();
  }

  /** @internal */
  detach(user: UpstreamsUser): void {
    const wasFirst = this.#users.values().next().value === user;
    this.#users.delete(user);
    if (!wasFirst) return;
    if (this.#users.size === 0) this.#discovery?.stop();
    for (const check of this.#checks.values()) check.stop();
    this.#checks.clear();
    this.#arrangeChecks();
  }

  #all(): Member[] {
    return [...this.fleet.members, ...this.fleet.draining.values()];
  }

  #replace(endpoints: readonly EndpointInit[]): void {
    this.fleet.update(endpoints);
    this.#arrangeChecks();
  }

  #arrangeChecks(): void {
    const [user] = this.#users;
    if (this.#healthCheck === undefined || user === undefined) return;
    for (const [member, check] of this.#checks) if (member.isDraining && this.#checks.delete(member)) check.stop();
    const owner: HealthCheckOwner = {
      probe: (member, request) => user.probe(member, request),
      onChecked: (member, failure) => this.fleet.onChecked(member, failure),
    };
    for (const member of this.fleet.members) {
      if (!this.#checks.has(member)) this.#checks.set(member, new HealthCheck(member, this.#healthCheck, owner));
    }
  }
}

export const UPSTREAMS_RULE = is.rule('what upstreams() returns', (value) => value instanceof Upstreams);

/**
 * A group of servers for a client or a reverse proxy to balance over. Those that fail are left out for a while.
 *
 * @example
 * const api = upstreams({ endpoints: ['http://10.0.0.1:8080', { url: 'http://10.0.0.2:8080', weight: 3 }] });
 * const client = new HttpClient({ origins: { 'http://api': { upstreams: api } } });
 * await client.request('http://api/orders');
 */
export function upstreams(options: UpstreamsOptions): Upstreams {
  return new Upstreams(options);
}
