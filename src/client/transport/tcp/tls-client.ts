import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { type ConnectionOptions, connect, createSecureContext, type TLSSocket } from 'node:tls';
import { InvalidArgumentError, PierheadError, toError } from '../../../base/errors.js';
import type { KeyLogOption } from '../../../base/key-log.js';
import { notify } from '../../../base/notify.js';
import { checkOptions, is, type Rules } from '../../../base/options.js';
import { withoutZone } from '../../../http/zoned-url.js';
import { whenConnected } from './when-connected.js';

/** As in `tls.connect`. Certificates are verified unless `rejectUnauthorized` is false. */
export type ClientTlsOptions = Pick<
  ConnectionOptions,
  | 'ca'
  | 'cert'
  | 'key'
  | 'pfx'
  | 'passphrase'
  | 'crl'
  | 'ciphers'
  | 'ecdhCurve'
  | 'minVersion'
  | 'maxVersion'
  | 'secureOptions'
  | 'secureContext'
  | 'servername'
  | 'rejectUnauthorized'
  | 'checkServerIdentity'
> &
  KeyLogOption;

const MATERIAL = is.rule('PEM text or bytes (not a file name), or an array of them', (value) =>
  [value]
    .flat()
    .every((each) => (typeof each === 'string' ? each.includes('-----BEGIN') : !!each && typeof each === 'object')),
);
const VERSION = is.oneOf('TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3');

const RULES: Rules<ClientTlsOptions> = {
  ca: MATERIAL,
  cert: MATERIAL,
  key: MATERIAL,
  pfx: MATERIAL,
  crl: MATERIAL,
  passphrase: is.string,
  ciphers: is.string,
  ecdhCurve: is.string,
  minVersion: VERSION,
  maxVersion: VERSION,
  secureOptions: is.integer(0),
  secureContext: is.object,
  servername: is.string,
  rejectUnauthorized: is.boolean,
  checkServerIdentity: is.function,
  keyLog: is.function,
};

/** A message never shows their values. */
const SECRETS = ['key', 'pfx', 'passphrase'] as const;

/** The options that apply beside a `secureContext`. It holds all the others. */
const CONNECTION_OPTIONS = ['servername', 'rejectUnauthorized', 'checkServerIdentity', 'keyLog'];

/** The options of one origin laid over those of its client, where a `secureContext` would silently overrule them. */
export function checkTlsOverrides(owner: string, shared: ClientTlsOptions, own: ClientTlsOptions): void {
  if (shared.secureContext === undefined || own.secureContext !== undefined) return;
  const [name] = Object.entries(own).find(([each, value]) => value && !CONNECTION_OPTIONS.includes(each)) ?? [];
  if (name === undefined) return;
  const advice = 'Give the origin a secureContext of its own.';
  throw new InvalidArgumentError(`The option ${name} of ${owner} cannot change the client's secureContext. ${advice}`);
}

/** Leaves out what proves who the client is, and what names one server. A `secureContext` may hold a certificate. */
export function withoutIdentity(options: ClientTlsOptions): ClientTlsOptions {
  const { cert, key, pfx, passphrase, secureContext, servername, ...others } = options;
  return others;
}

/** Checks the options, and loads their keys and certificates once for all connections. */
export function prepareTls(owner: string, options: ClientTlsOptions): ClientTlsOptions {
  for (const name of SECRETS) {
    if (options[name] === undefined || RULES[name].test(options[name])) continue;
    throw new InvalidArgumentError(`The option ${name} of ${owner} must be ${RULES[name].expected}`);
  }
  checkOptions(owner, options, RULES);
  const { servername, rejectUnauthorized, checkServerIdentity, keyLog } = options;
  try {
    const secureContext = options.secureContext ?? createSecureContext(options);
    return { secureContext, servername, rejectUnauthorized, checkServerIdentity, keyLog };
  } catch (cause) {
    throw new InvalidArgumentError(`The keys or certificates in ${owner} are unusable: ${toError(cause).message}`, {
      cause,
    });
  }
}

/** Lays TLS over connections to one host, and resumes its sessions. */
export class TlsClient {
  readonly #host: string;
  readonly #options: ClientTlsOptions;
  #session: Buffer | undefined;

  /** @param options From `prepareTls`. */
  constructor(host: string, options: ClientTlsOptions = {}) {
    this.#host = withoutZone(host);
    this.#options = options;
  }

  /**
   * Closes `stream` if it fails.
   * @param isPrivate Whether to resume no session and keep none, since a server may tie a login to it.
   */
  async secure(
    stream: Duplex,
    protocols: readonly string[],
    signal: AbortSignal,
    isPrivate = false,
  ): Promise<TLSSocket> {
    const { servername = this.#host.replace(/\.$/, ''), checkServerIdentity, rejectUnauthorized } = this.#options;
    try {
      const socket = connect({
        socket: stream,
        host: servername || this.#host,
        // RFC 6066 section 3: an address is not a server name.
        servername: isIP(servername) ? undefined : servername,
        // Without one, Node makes its own from the authorities that the process trusts at this moment.
        secureContext: this.#options.secureContext,
        session: isPrivate ? undefined : this.#session,
        ALPNProtocols: [...protocols],
        ...(rejectUnauthorized !== undefined && { rejectUnauthorized }),
        ...(checkServerIdentity && { checkServerIdentity: returningFailure(checkServerIdentity) }),
      });
      if (this.#options.keyLog) socket.on('keylog', (line) => notify(this.#options, 'keyLog', line));
      await whenConnected(
        socket.on('session', (session: Buffer) => {
          // A resumed session is not verified again, so only one that passed is kept (CVE-2020-8172).
          if (!isPrivate && (socket.authorized || rejectUnauthorized === false)) this.#session = session;
        }),
        'secureConnect',
        signal,
      );
      return socket;
    } catch (thrown) {
      stream.destroy();
      // Also after a timeout: a server that stalls on this session would do so for every later connection.
      this.#session = undefined;
      signal.throwIfAborted();
      throw handshakeFailed(this.#host, toError(thrown));
    }
  }
}

export function handshakeFailed(host: string, cause: Error): PierheadError {
  return new PierheadError('ERR_TLS_HANDSHAKE', `TLS with ${host} failed: ${cause.message.trim()}`, { cause });
}

type IdentityCheck = NonNullable<ClientTlsOptions['checkServerIdentity']>;

/** Node lets what the check throws escape as an uncaught exception. */
function returningFailure(check: IdentityCheck): IdentityCheck {
  return (host, certificate) => {
    try {
      return check(host, certificate);
    } catch (thrown) {
      return toError(thrown);
    }
  };
}
