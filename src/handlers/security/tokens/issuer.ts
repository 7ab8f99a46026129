import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { describeValue, toError } from '../../../base/errors.js';
import { is } from '../../../base/options.js';
import { type ClientResponse, HttpClient, type RequestOptions } from '../../../client/index.js';
import { IssuerError } from './errors.js';
import { type IssuerOptions, isProtectedUrl } from './options.js';
import { type ReloadTimes, RemoteDocument } from './remote-document.js';

const MAX_RESPONSE_SIZE = 2 ** 20;

/** RFC 8414 section 2. */
export interface IssuerMetadata {
  readonly issuer: string;
  readonly [name: string]: unknown;
}

interface Answer {
  readonly response: ClientResponse;
  readonly text: string;
}

/** People differ on whether an issuer's URL ends in a slash. The tokens must spell it as the metadata does. */
const withoutFinalSlash = (url: string): string => url.replace(/\/$/, '');

/** An authorization server: its metadata, and calls to it that are limited in time and size. */
export class Issuer {
  readonly url: string;
  readonly timeout: number;
  readonly reloadTimes: ReloadTimes;
  readonly metadata: RemoteDocument<IssuerMetadata>;
  readonly #givenClient: HttpClient | undefined;
  #ownClient: HttpClient | undefined;

  /** @param jwksUri Takes the place of discovery. */
  constructor(options: IssuerOptions, jwksUri?: string) {
    const { issuer, client, timeout = 5_000, keyMaxAge = 10 * 60_000, cooldown = 5_000 } = options;
    this.url = issuer;
    this.timeout = timeout;
    this.reloadTimes = { maxAge: keyMaxAge, cooldown: Math.min(cooldown, keyMaxAge) };
    this.#givenClient = client;
    const load = jwksUri === undefined ? () => this.#discover() : async () => ({ issuer, jwks_uri: jwksUri });
    this.metadata = new RemoteDocument(load, this.reloadTimes);
  }

  hasName(name: unknown): name is string {
    return typeof name === 'string' && withoutFinalSlash(name) === withoutFinalSlash(this.url);
  }

  /** Follows no redirect, which could take the client's secret elsewhere. */
  async call(url: string, options: RequestOptions = {}): Promise<Answer> {
    const client = this.#givenClient ?? this.#startOwnClient();
    try {
      const limits = { timeout: this.timeout, maxBodySize: MAX_RESPONSE_SIZE, decode: true };
      const response = await client.roundTrip(
        client.newRequest(url, { accept: 'application/json', ...options, ...limits }),
      );
      return { response, text: await response.text() };
    } catch (thrown) {
      const cause = toError(thrown);
      // Node leaves the message empty when each address of a name has refused the connection.
      throw this.error(`gave no answer: ${cause.message || (cause as NodeJS.ErrnoException).code}`, { cause });
    }
  }

  async fetchObject(url: string): Promise<Record<string, unknown>> {
    // A cache in the client, or on the way, would hide a new key.
    return this.#toObject(url, await this.call(url, { headers: { [HttpHeader.CACHE_CONTROL]: 'no-cache' } }));
  }

  /** The URL that the metadata gives under `name`. */
  endpoint(metadata: IssuerMetadata, name: string): string {
    const url = metadata[name];
    if (isProtectedUrl(url)) return url;
    throw this.error(`has ${describeValue(url)} as its ${name}, which must be an https: URL`);
  }

  error(problem: string, options?: ErrorOptions): IssuerError {
    return new IssuerError(this.url, problem, options);
  }

  async stop(): Promise<void> {
    const client = this.#ownClient;
    this.#ownClient = undefined;
    await client?.close({ timeout: 0 });
  }

  #startOwnClient(): HttpClient {
    this.#ownClient ??= new HttpClient();
    return this.#ownClient;
  }

  /** OpenID Connect Discovery section 4, or else RFC 8414 section 3. */
  async #discover(): Promise<IssuerMetadata> {
    const { origin, pathname } = new URL(this.url);
    const path = withoutFinalSlash(pathname);
    const url = `${origin}${path}/.well-known/openid-configuration`;
    let answer = await this.call(url);
    if (answer.response.status === HttpStatus.NOT_FOUND) {
      answer = await this.call(`${origin}/.well-known/oauth-authorization-server${path}`);
    }
    const metadata = this.#toObject(url, answer);
    const { issuer } = metadata;
    if (this.hasName(issuer)) return { ...metadata, issuer };
    throw this.error(`calls itself ${describeValue(issuer)} in its metadata. The option issuer must be the same.`);
  }

  #toObject(url: string, { response, text }: Answer): Record<string, unknown> {
    if (response.status !== HttpStatus.OK) throw this.error(`answered ${response.status} for ${new URL(url).pathname}`);
    try {
      const value: unknown = JSON.parse(text);
      if (is.object.test(value)) return value as Record<string, unknown>;
    } catch {}
    throw this.error(`sent no JSON object for ${new URL(url).pathname}`);
  }
}
