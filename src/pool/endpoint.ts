import type { HttpFields } from '../http/http-fields.js';

/** `trial`: its time out is over, and one request decides whether it returns. `draining`: it has left the list. */
export type EndpointState = 'up' | 'down' | 'trial' | 'draining';

/** One server among `upstreams`. It is live: its members follow its state. `toJSON()` takes a snapshot. */
export interface Endpoint {
  /** Its URL, and its address if it has one. The same in every process. */
  readonly id: string;
  /** `origin` and `path` together. */
  readonly url: string;
  /** Such as `http://10.0.0.1:8080`. */
  readonly origin: string;
  /** Goes before the path of each request. Encoded, and without a final slash. */
  readonly path: string;
  /** The IP address to connect to, in place of the URL's host. */
  readonly address: string | undefined;
  readonly weight: number;
  readonly backup: boolean;
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly state: EndpointState;
  /** Why it is down or on trial. */
  readonly reason: string | undefined;
  /** Requests and tunnels in progress. */
  readonly active: number;
  readonly requests: number;
  /** Requests that ended in a status of 500 or above, or in an error that was the endpoint's fault. */
  readonly failures: number;
  readonly ejections: number;
  toJSON(): Omit<Endpoint, 'toJSON'>;
}

/** The request that a strategy chooses for. */
export interface StrategyRequest {
  readonly method: string;
  /** The path and query. */
  readonly target: string;
  readonly headers: HttpFields;
  readonly origin: { readonly scheme: string; readonly host: string; readonly port: number; readonly href: string };
}
