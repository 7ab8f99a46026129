import { HttpHeader } from '../../../generated/http-header.js';
import { continuesLogin, logsInConnection } from '../../http/connection-login.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { ConnectionInfo, ServerRequest } from '../../server/index.js';
import { isForwarding } from './fields.js';

/** Logins that a proxy in front can have under way on one connection. One more ends the oldest. */
const MAX_LOGINS_PER_CONNECTION = 256;

/** The key of the visitor who has a connection alone. */
const DIRECT = '';

/** One visitor's private connection to an upstream. */
export class ConnectionLogin {
  readonly #controller = new AbortController();
  readonly #siblings: Map<string, ConnectionLogin>;
  readonly #visitor: string;

  constructor(siblings: Map<string, ConnectionLogin>, visitor: string) {
    this.#siblings = siblings;
    this.#visitor = visitor;
  }

  /** For the client's option `privateConnection`, which also keeps the visitor with one endpoint. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  onAnswer(status: number): void {
    if (this.#visitor !== DIRECT && !continuesLogin(status)) this.end();
  }

  end(): void {
    if (this.#siblings.get(this.#visitor) === this) this.#siblings.delete(this.#visitor);
    this.#controller.abort();
  }
}

/**
 * With NTLM or Negotiate an upstream logs in the connection, so that connection is kept for the visitor's own, and
 * closes with it. A proxy in front may put many visitors on one connection, and even give them one address. There a
 * login serves only the requests that carry its credentials, and ends as soon as one of them has been accepted.
 */
export class ConnectionLogins {
  readonly #byConnection = new WeakMap<ConnectionInfo, Map<string, ConnectionLogin>>();

  /** `undefined` if the request can take any connection. `outgoing` are its fields for the upstream. */
  loginOf(request: ServerRequest, outgoing: HttpFields): ConnectionLogin | undefined {
    const { connection } = request.unwrap();
    const known = this.#byConnection.get(connection);
    if (!logsInConnection(outgoing)) return known && visitorOf(request) === DIRECT ? known.get(DIRECT) : undefined;
    const logins = known ?? this.#watch(connection);
    const visitor = visitorOf(request);
    const login = logins.get(visitor) ?? new ConnectionLogin(logins, visitor);
    logins.set(visitor, login);
    if (logins.size > MAX_LOGINS_PER_CONNECTION) logins.values().next().value?.end();
    if (connection.signal?.aborted) login.end();
    return login;
  }

  #watch(connection: ConnectionInfo): Map<string, ConnectionLogin> {
    const logins = new Map<string, ConnectionLogin>();
    this.#byConnection.set(connection, logins);
    connection.signal?.addEventListener('abort', () => {
      for (const login of logins.values()) login.end();
    });
    return logins;
  }
}

/** What proxies in front say of the visitor. It need not be true: it only parts requests that share a connection. */
function visitorOf(request: ServerRequest): string {
  const { connection, headers } = request.unwrap();
  const marks = [...headers].filter(
    ({ header, lowerCaseName }) => header === HttpHeader.VIA || isForwarding(lowerCaseName),
  );
  if (marks.length === 0 && request.connection === connection) return DIRECT;
  return [request.connection.remoteAddress, ...marks, ''].join('\n');
}
