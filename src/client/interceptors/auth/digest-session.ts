import { createHash, randomBytes } from 'node:crypto';
import { toBuffer } from '../../../base/bytes.js';
import { parseList, quoteString } from '../../../http/field-values.js';
import { isFieldText } from '../../../http/syntax.js';
import type { AuthenticationRequest, Challenge } from './scheme.js';
import type { PasswordOptions } from './secrets.js';

interface Algorithm {
  readonly name: string;
  /** What `node:crypto` calls it. */
  readonly hash: string;
  readonly isPerSession: boolean;
}

/** RFC 7616 section 6.1, strongest first. */
export const ALGORITHMS: readonly Algorithm[] = Object.entries({
  'SHA-512-256': 'sha512-256',
  'SHA-256': 'sha256',
  MD5: 'md5',
}).flatMap(([name, hash]) => [
  { name, hash, isPerSession: false },
  { name: `${name}-sess`, hash, isPerSession: true },
]);

/** Text in UTF-8, with one character for each byte, as the parameters of a challenge are. */
const octets = (text: string): string => Buffer.from(text).toString('latin1');

/** The answers to one Digest challenge (RFC 7616 section 3.4). */
export class DigestSession {
  readonly #parameters: Challenge['parameters'];
  readonly #algorithm: Algorithm;
  readonly #user: PasswordOptions;
  /** Empty for a server that knows only RFC 2069. */
  readonly #protections: readonly string[];
  /** The same for the whole session, as the -sess algorithms need (section 3.4.2). */
  readonly #cnonce = randomBytes(16).toString('hex');
  #count = 0;

  private constructor({ parameters }: Challenge, algorithm: Algorithm, user: PasswordOptions) {
    this.#parameters = parameters;
    this.#algorithm = algorithm;
    this.#user = user;
    this.#protections = parseList(parameters.get('qop')?.toLowerCase() ?? '', false);
  }

  /** `undefined` unless `challenge` is whole, and asks for `algorithm`. */
  static open(challenge: Challenge, algorithm: Algorithm, user: PasswordOptions): DigestSession | undefined {
    const { parameters } = challenge;
    const isAsked = (parameters.get('algorithm') ?? 'MD5').toLowerCase() === algorithm.name.toLowerCase();
    // They are sent back, which a control character cannot be.
    const isSendable = (): boolean =>
      ['realm', 'nonce', 'opaque'].every((name) => isFieldText(parameters.get(name) ?? ''));
    return isAsked && parameters.has('nonce') && isSendable()
      ? new DigestSession(challenge, algorithm, user)
      : undefined;
  }

  /** `undefined` if the server wants a protection that this request cannot have. */
  credentialsFor({ method, target, body }: AuthenticationRequest): string | undefined {
    const qop = (body === undefined ? ['auth'] : ['auth', 'auth-int']).find((each) => this.#protections.includes(each));
    if (qop === undefined && this.#protections.length > 0) return undefined;
    const { name, hash, isPerSession } = this.#algorithm;
    const { realm = '', nonce = '', opaque, algorithm } = Object.fromEntries(this.#parameters);
    const cnonce = this.#cnonce;
    const nc = (++this.#count).toString(16).padStart(8, '0');

    const user = this.#hash(octets(this.#user.username), realm, octets(this.#user.password));
    const secret = isPerSession ? this.#hash(user, nonce, cnonce) : user;
    const content =
      qop === 'auth-int'
        ? [
            createHash(hash)
              .update(toBuffer(body ?? ''))
              .digest('hex'),
          ]
        : [];
    const subject = this.#hash(method, target, ...content);
    const response = this.#hash(secret, nonce, ...(qop ? [nc, cnonce, qop] : []), subject);

    const parts = [
      this.#identity(realm),
      ...Object.entries({ realm, nonce, uri: target, response }).map(([key, text]) => `${key}=${quoteString(text)}`),
      algorithm !== undefined && `algorithm=${name}`,
      qop && `qop=${qop}, nc=${nc}`,
      (qop || isPerSession) && `cnonce="${cnonce}"`,
      opaque !== undefined && `opaque=${quoteString(opaque)}`,
    ];
    return `Digest ${parts.filter(Boolean).join(', ')}`;
  }

  /** Section 3.4.4. A server that does not announce UTF-8 predates `username*`, and gets the bytes as they are. */
  #identity(realm: string): string {
    const { username } = this.#user;
    const says = (name: string, value: string): boolean => this.#parameters.get(name)?.toLowerCase() === value;
    const bytes = octets(username);
    if (says('userhash', 'true')) return `username="${this.#hash(bytes, realm)}", userhash=true`;
    if (bytes === username || !says('charset', 'utf-8')) return `username=${quoteString(bytes)}`;
    const encode = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;
    return `username*=UTF-8''${bytes.replace(/[^\w.~-]/g, encode)}`;
  }

  #hash(...parts: string[]): string {
    return createHash(this.#algorithm.hash).update(parts.join(':'), 'latin1').digest('hex');
  }
}
