import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Session } from '../../sessions/session.js';
import { hasSessionEnded } from '../../sessions/session-repository.js';
import { IssuerError } from '../tokens/errors.js';
import type { RelyingParty, Tokens } from './relying-party.js';

const POLL_INTERVAL = 50;
/** The most that one refresh makes: for the tokens, two for the metadata, for the keys, and for UserInfo. */
const CALLS_IN_REFRESH = 5;
const STORE_ALLOWANCE = 5_000;

interface StoredTokens extends Tokens {
  /** Who is refreshing. It ends by itself, in case that process dies. */
  readonly lease?: { readonly id: string; readonly until: number };
}

/**
 * Keeps the tokens of a login in its session, and refreshes them. An issuer that rotates refresh tokens ends the login
 * if one is used twice (RFC 9700 section 4.14.2), so only one request refreshes, among all processes.
 */
export class TokenKeeper {
  readonly #realm: string;
  readonly #party: RelyingParty;
  /** By session id. */
  readonly #refreshes = new Map<string | undefined, Promise<Tokens | undefined>>();

  constructor(realm: string, party: RelyingParty) {
    this.#realm = realm;
    this.#party = party;
  }

  /** As they are in the session, even if they have expired. */
  stored(session: Session): Tokens | undefined {
    return session.credentialsOf<StoredTokens>(this.#realm);
  }

  /** Tokens that have not expired, or `undefined` if the login has ended. */
  current(session: Session): Tokens | undefined | Promise<Tokens | undefined> {
    const tokens = this.stored(session);
    if (!tokens || Date.now() < tokens.refreshAt) return tokens;
    if (tokens.refreshToken === undefined) return undefined;
    return this.#refreshOnce(session).catch((error: unknown) => {
      if (hasSessionEnded(error)) return undefined;
      if (error instanceof IssuerError && Date.now() < tokens.expiresAt) return tokens;
      throw error;
    });
  }

  /** @param startedAt When the browser was sent to the issuer. */
  async logIn(session: Session, tokens: Tokens, startedAt: number): Promise<void> {
    const { sub } = tokens.claims;
    // Another tab has logged in since, and got the new id. A second one would end that tab's session under it.
    if (session.loginOf(this.#realm) === sub && session.createdAt > startedAt)
      await this.#update(session, () => tokens);
    else await session.logIn(this.#realm, sub, tokens);
  }

  #refreshOnce(session: Session): Promise<Tokens | undefined> {
    const { id } = session;
    const refresh = this.#refreshes.get(id) ?? this.#refreshOrWait(session).finally(() => this.#refreshes.delete(id));
    this.#refreshes.set(id, refresh);
    return refresh;
  }

  async #refreshOrWait(session: Session): Promise<Tokens | undefined> {
    const { issuer } = this.#party;
    await this.#party.prepare();
    const [id, deadline] = [randomUUID(), Date.now() + 2 * issuer.timeout];
    const takeLease = (tokens: StoredTokens | undefined): StoredTokens | undefined => {
      const now = Date.now();
      if (!tokens || now < tokens.refreshAt || now < (tokens.lease?.until ?? 0)) return tokens;
      return { ...tokens, lease: { id, until: now + CALLS_IN_REFRESH * issuer.timeout + STORE_ALLOWANCE } };
    };
    for (;;) {
      const tokens = await this.#update(session, takeLease);
      if (tokens?.lease?.id === id) return this.#refresh(session, tokens);
      if (!tokens || Date.now() < tokens.refreshAt) return tokens;
      if (Date.now() > deadline) throw issuer.error('has not answered the refresh of another process in time');
      await sleep(POLL_INTERVAL);
    }
  }

  async #refresh(session: Session, { lease, ...earlier }: StoredTokens): Promise<Tokens | undefined> {
    let outcome: Tokens | undefined = earlier;
    try {
      const granted = earlier.refreshToken === undefined ? undefined : await this.#party.refresh(earlier.refreshToken);
      // The old refresh token is spent, even if the checks that follow cannot be made.
      outcome = granted && { ...earlier, refreshToken: granted.refresh_token ?? earlier.refreshToken };
      outcome &&= granted && (await this.#party.toTokens(granted, earlier));
      return outcome;
    } finally {
      await this.#update(session, (tokens) => (tokens?.lease?.id === lease?.id ? outcome : tokens));
    }
  }

  #update(
    session: Session,
    change: (tokens: StoredTokens | undefined) => StoredTokens | undefined,
  ): Promise<StoredTokens | undefined> {
    return session.updateCredentials(this.#realm, change);
  }
}
