import { InvalidArgumentError, toError } from '../base/errors.js';

const FORM = 'must have the form redis://[user:password@]host[:port][/database], or rediss:// for TLS';

/** What a Redis URL says. */
export interface RedisAddress {
  /** An IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly database: number | undefined;
}

/**
 * Written here so that a URL which could be misread is refused, by a message that does not show it. Unknown query
 * parameters are settings of other clients, and are ignored.
 */
export function parseRedisUrl(subject: string, text: string, defaultPort: number): RedisAddress {
  try {
    return parse(text, defaultPort);
  } catch (problem) {
    // The message leaves the URL out, since it may hold a password.
    throw new InvalidArgumentError(`${subject} ${toError(problem).message}`);
  }
}

function parse(text: string, defaultPort: number): RedisAddress {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^rediss?:$/.test(url.protocol) || url.hostname === '') throw new Error(FORM);
  const query = url.searchParams;
  // A bare # or ? ends the authority, so the user name would be taken for the host.
  if ([url.hash, ...query.keys()].some((part) => part.includes('@'))) {
    throw new Error('has # or ? in its password. Encode the password with encodeURIComponent');
  }
  const isSecure = url.protocol === 'rediss:';
  if (!isSecure && ['tls', 'ssl'].some((name) => /^(?:true|1)$/i.test(query.get(name) ?? ''))) {
    throw new Error('asks for TLS in its query. Begin it with rediss:// instead');
  }
  const database = onlyValue('database', [url.pathname.slice(1), ...query.getAll('db'), ...query.getAll('database')]);
  if (database !== undefined && !/^\d{1,9}$/.test(database)) throw new Error(FORM);
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: url.port === '' ? defaultPort : Number(url.port),
    isSecure,
    username: onlyValue('user name', [decode(url.username), ...query.getAll('username')]),
    password: onlyValue('password', [decode(url.password), ...query.getAll('password')]),
    database: database === undefined ? undefined : Number(database),
  };
}

function onlyValue(name: string, values: readonly string[]): string | undefined {
  const [first, second] = new Set(values.filter((value) => value !== ''));
  if (second !== undefined) throw new Error(`gives more than one ${name}`);
  return first;
}

function decode(credential: string): string {
  try {
    return decodeURIComponent(credential);
  } catch {
    throw new Error('has a bare % in its user name or password. Write it as %25, as encodeURIComponent does');
  }
}
