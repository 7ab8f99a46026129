import type { Origin } from '../../request/origin.js';

/** What credentials are asked for: a request to an origin, or a request or CONNECT to a proxy. */
export interface AuthenticationRequest {
  /** The server that gets the credentials: the origin, or else the proxy. */
  readonly origin: Origin;
  readonly method: string;
  /** The request target, as that server gets it. */
  readonly target: string;
  /** Empty if there is none, and `undefined` if it is not in memory. */
  readonly body: string | Uint8Array | undefined;
}

/** One challenge of WWW-Authenticate or Proxy-Authenticate (RFC 9110 section 11.3). */
export interface Challenge {
  /** In lower case. */
  readonly scheme: string;
  /** By lower-case name, unquoted. */
  readonly parameters: ReadonlyMap<string, string>;
  /** The token68 that some schemes send in place of parameters. */
  readonly token: string | undefined;
}

/** A 401 from an origin, or a 407 from a proxy. */
export interface Refusal {
  /** Those of the plugin's own scheme. Some servers send none. */
  readonly challenges: readonly Challenge[];
  /** What was sent, if anything. */
  readonly credentials: string | undefined;
  /** How often this request has been refused, from 1. */
  readonly count: number;
}

/** The value of Authorization or Proxy-Authorization, scheme included, or `undefined` for none. */
export type Credentials = string | undefined | Promise<string | undefined>;

/** Makes the credentials for one `auth` option. Concurrent requests share it, and so may several origins. */
export interface Authenticator {
  /** What to send before the server has asked. */
  authorize(request: AuthenticationRequest): Credentials;
  /** What to try after a refusal. With `undefined`, or the same credentials again, the refusal stands. */
  answer?(request: AuthenticationRequest, refusal: Refusal): Credentials;
}

/** A way to authenticate, for `registerAuthenticationScheme`. */
export interface AuthenticationScheme<Name extends string = string, Options extends object = object> {
  /** The scheme's token, in lower case. */
  readonly name: Name;
  /** Gets the `auth` option without its `scheme`. It should throw if that is wrong. */
  create(options: Options): Authenticator;
}
