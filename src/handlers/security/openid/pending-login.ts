import { Buffer } from 'node:buffer';
import { hash, randomBytes } from 'node:crypto';
import type { CookieOptions } from '../../../http/cookies.js';
import type { ServerRequest, ServerResponse } from '../../../server/index.js';

const NAME = /^pierhead-login-[\w-]{8}$/;
const VALUE = /^([\w-]{43})\.(\d{1,15})\.([01])\.([\w-]*)$/;
const MAX_AGE = 30 * 60_000;
const MAX_TARGET_SIZE = 2048;
/** Abandoned logins must not grow a browser's requests until a server refuses them. */
const MAX_TOTAL_SIZE = 4096;
const MAX_REMOVED_COOKIES = 32;

/** What ties the issuer's answer to the browser that asked. */
export interface LoginSecrets {
  readonly state: string;
  readonly nonce: string;
  readonly codeVerifier: string;
}

/** A login that has gone to the issuer and not yet come back. */
export interface PendingLogin extends LoginSecrets {
  readonly startedAt: number;
  readonly hadSession: boolean;
  /** The path and query to return to, or empty. A sibling host can set cookies, so it is not to be trusted. */
  readonly target: string;
}

/** Keeps each pending login in a cookie of its own: tabs do not disturb each other, and strangers cannot fill the store. */
export class PendingLogins {
  readonly #realm: string;

  constructor(realm: string) {
    this.#realm = realm;
  }

  newSecrets(): LoginSecrets {
    return this.#secretsOf(randomBytes(32).toString('base64url'));
  }

  keep(request: ServerRequest, response: ServerResponse, base: URL, login: PendingLogin): void {
    const target = Buffer.from(login.target);
    const encodedTarget = target.length > MAX_TARGET_SIZE ? '' : target.toString('base64url');
    const name = nameOf(login.state);
    const value = [login.codeVerifier, login.startedAt, Number(login.hadSession), encodedTarget].join('.');
    response.setCookie(name, value, attributesOf(base, MAX_AGE));

    // Browsers list the oldest first (RFC 6265 section 5.4).
    const newestFirst = [...request.cookies].filter(([each]) => NAME.test(each)).reverse();
    let size = name.length + value.length;
    const surplus = newestFirst.filter((cookie) => {
      size += cookie.join('=; ').length;
      return size > MAX_TOTAL_SIZE;
    });
    for (const [old] of surplus.slice(-MAX_REMOVED_COOKIES)) response.setCookie(old, '', attributesOf(base, 0));
  }

  /** The login that the `state` in the query belongs to, if this browser began it. */
  find(request: ServerRequest): PendingLogin | undefined {
    const state = request.query.get('state') ?? '';
    const [, secret, startedAt, hadSession, target = ''] = VALUE.exec(request.cookies.get(nameOf(state)) ?? '') ?? [];
    if (secret === undefined || Date.now() - Number(startedAt) > MAX_AGE) return undefined;
    const secrets = this.#secretsOf(secret);
    if (secrets.state !== state) return undefined;
    return {
      ...secrets,
      startedAt: Number(startedAt),
      hadSession: hadSession === '1',
      target: Buffer.from(target, 'base64url').toString(),
    };
  }

  end(response: ServerResponse, base: URL, { state }: LoginSecrets): void {
    response.setCookie(nameOf(state), '', attributesOf(base, 0));
  }

  /** With the realm in the state, the answer of one issuer is of no use at the callback of another (RFC 9700 section 4.4). */
  #secretsOf(codeVerifier: string): LoginSecrets {
    const derive = (purpose: string): string =>
      hash('sha256', `${purpose} ${codeVerifier} ${this.#realm}`, 'base64url');
    return { state: derive('state'), nonce: derive('nonce'), codeVerifier };
  }
}

function nameOf(state: string): string {
  return `pierhead-login-${state.slice(0, 8)}`;
}

/** Lax, since the issuer's site sends the browser back. */
function attributesOf({ pathname, protocol }: URL, maxAge: number): CookieOptions {
  const path = pathname.replace(/(?<=.)\/$/, '');
  return { path, secure: protocol === 'https:', httpOnly: true, sameSite: 'Lax', maxAge };
}
