import { InvalidArgumentError, quote } from '../../../base/errors.js';
import { checkValue, is, type Rule } from '../../../base/options.js';
import { Registry } from '../../../base/registry.js';
import { isToken } from '../../../http/syntax.js';
import { BASIC, basicFromUrl } from './basic.js';
import { BEARER, type BearerOptions } from './bearer.js';
import { parseChallenges } from './challenges.js';
import { DIGEST } from './digest.js';
import type { AuthenticationRequest, AuthenticationScheme, Authenticator, Credentials } from './scheme.js';
import type { PasswordOptions } from './secrets.js';

declare const CHECKED: unique symbol;

/** A user's scheme with options that have passed the type check, from `AuthenticationSchemeHandle.with`. */
export interface ConfiguredAuthentication {
  readonly scheme: string;
  readonly [CHECKED]: true;
}

/** The `auth` option: a built-in scheme and its options, or what a handle's `with` returns. */
export type Authentication =
  | ({ scheme: 'basic' | 'digest' } & PasswordOptions)
  | ({ scheme: 'bearer' } & BearerOptions)
  | ConfiguredAuthentication;

/** The typed name and options of a registered scheme. */
export interface AuthenticationSchemeHandle<Name extends string, Options> {
  readonly name: Name;
  with(options: Options): ConfiguredAuthentication;
}

/** It lets a string through to `Login`, which refuses it without showing it. */
export const AUTHENTICATION_RULE: Rule = is.rule(
  'an object such as { scheme: "basic", username, password }',
  (value) => is.object.test(value) || is.string.test(value),
);

/** A handshake may take several rounds, but a server must not be able to keep a request going round. */
const MAX_ANSWERS = 3;

const schemes = new Registry<AuthenticationScheme>('scheme of authentication', {
  name: is.rule('a lower-case token', (name) => isToken(name as string) && !/[A-Z]/.test(name as string)),
  create: is.function,
});

/**
 * Adds a scheme to `basic`, `digest` and `bearer`, for origins and proxies alike.
 *
 * @example
 * const apiKey = registerAuthenticationScheme({
 *   name: 'apikey',
 *   create: ({ key }: { key: string }) => ({ authorize: () => `ApiKey ${key}` }),
 * });
 * new HttpClient({ auth: apiKey.with({ key: 'secret' }) });
 */
export function registerAuthenticationScheme<const Name extends string, Options extends object = Record<string, never>>(
  scheme: AuthenticationScheme<Name, Options>,
): AuthenticationSchemeHandle<Name, Options> {
  schemes.register(scheme);
  const { name } = scheme;
  return { name, with: (options) => ({ ...options, scheme: name }) as unknown as ConfiguredAuthentication };
}

/**
 * Undoes `registerAuthenticationScheme`, as a test may need to. Clients that already use the scheme keep it.
 * @returns Whether that name was registered.
 */
export function unregisterAuthenticationScheme(name: string): boolean {
  return schemes.unregister(name);
}

/** One `auth` option at work: its plugin, and the rules that hold for every scheme. */
export class Login {
  readonly #scheme: string;
  readonly #authenticator: Authenticator;

  private constructor(scheme: string, authenticator: Authenticator) {
    this.#scheme = scheme;
    this.#authenticator = authenticator;
  }

  static from(auth: Authentication): Login {
    if (typeof auth.scheme !== 'string') {
      throw new InvalidArgumentError(`The option auth must be ${AUTHENTICATION_RULE.expected}`);
    }
    const { scheme, ...options } = auth;
    const authenticator = schemes.get(scheme.toLowerCase()).create(options);
    checkValue(`authorize of the scheme ${quote(scheme)}`, authenticator?.authorize, is.function);
    return new Login(scheme.toLowerCase(), authenticator);
  }

  /** `undefined` if `url` has no credentials. */
  static fromUrl(url: URL): Login | undefined {
    return url.username || url.password ? new Login(BASIC.name, basicFromUrl(url)) : undefined;
  }

  authorize(request: AuthenticationRequest): Credentials {
    return this.#authenticator.authorize(request);
  }

  /** What to send after the `count`th refusal, which had these challenge fields; `undefined` to give up. */
  async answer(
    request: AuthenticationRequest,
    challengeFields: readonly string[],
    credentials: string | undefined,
    count: number,
  ): Promise<string | undefined> {
    if (count > MAX_ANSWERS) return undefined;
    const challenges = parseChallenges(challengeFields).filter(({ scheme }) => scheme === this.#scheme);
    const answer = await this.#authenticator.answer?.(request, { challenges, credentials, count });
    return answer === credentials ? undefined : answer;
  }
}

schemes.addBuiltIn(BASIC);
schemes.addBuiltIn(DIGEST);
schemes.addBuiltIn(BEARER);
