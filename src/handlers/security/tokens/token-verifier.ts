import type { CryptoKey, JWK, JWTVerifyOptions, JWTVerifyResult, ProtectedHeaderParameters } from 'jose';
import { toError } from '../../../base/errors.js';
import { is } from '../../../base/options.js';
import type { TokenClaims } from '../login-service.js';
import { ForeignTokenError, InvalidTokenError } from './errors.js';
import type { Issuer } from './issuer.js';
import { ALGORITHMS, type IssuerOptions } from './options.js';
import { RemoteDocument } from './remote-document.js';

type Jose = typeof import('jose');

/** A token without a key id is tried with each key. */
const MAX_KEYS = 100;

/** By the code of jose's error. Its errors are not passed on, since they hold the claims. */
const PROBLEMS: Readonly<Record<string, string>> = {
  ERR_JWT_EXPIRED: 'has expired',
  ERR_JWS_INVALID: 'is malformed',
  ERR_JWT_INVALID: 'is malformed',
  ERR_JOSE_NOT_SUPPORTED: 'needs an extension that is not supported',
};

const CLAIM_PROBLEMS: Readonly<Record<string, string>> = {
  aud: 'is for another audience',
  exp: 'has no expiry',
  nbf: 'is not valid yet',
};

/** The keys of an issuer at one time. */
export interface KeySet {
  /** As the metadata spells it. */
  readonly issuer: string;
  readonly find: (header: ProtectedHeaderParameters) => Promise<CryptoKey>;
}

export interface VerifiedToken {
  readonly header: ProtectedHeaderParameters;
  readonly claims: TokenClaims;
  readonly keys: KeySet;
}

/** Checks the algorithm, signature, issuer, audience and times of a JWT. */
export class TokenVerifier {
  readonly keys: RemoteDocument<KeySet>;
  readonly #issuer: Issuer;
  readonly #algorithms: readonly string[];
  readonly #checks: JWTVerifyOptions;
  #jose: Jose | undefined;

  constructor(issuer: Issuer, audience: readonly string[], options: IssuerOptions) {
    const { algorithms = ALGORITHMS, clockTolerance = 0 } = options;
    this.keys = new RemoteDocument(() => this.#fetchKeys(), issuer.reloadTimes);
    this.#issuer = issuer;
    this.#algorithms = [...algorithms];
    this.#checks = { audience: [...audience], clockTolerance: clockTolerance / 1000, requiredClaims: ['exp'] };
  }

  async load(): Promise<Jose> {
    this.#jose ??= await import('jose');
    return this.#jose;
  }

  /** Rejects with an `InvalidTokenError`, or with an `IssuerError` if the keys cannot be had. */
  async verify(token: string): Promise<VerifiedToken> {
    const jose = this.#jose ?? (await this.load());
    const header = this.#screen(jose, token);
    const known = this.keys.current();
    let verified = await this.#verifyWith(jose, known ?? (await this.keys.get()), token, header);
    if (!verified && known) verified = await this.#verifyWith(jose, await this.keys.reload(), token, header);
    if (verified) return verified;
    throw new InvalidTokenError('is not signed with a key of the issuer');
  }

  /** Refuses what it can without the issuer, so that a token for another login does not depend on this one. */
  #screen(jose: Jose, token: string): ProtectedHeaderParameters {
    let header: ProtectedHeaderParameters;
    let issuer: unknown;
    try {
      header = jose.decodeProtectedHeader(token);
      issuer = jose.decodeJwt(token).iss;
    } catch {
      throw new InvalidTokenError('is not a signed JWT');
    }
    if (!this.#issuer.hasName(issuer)) throw new ForeignTokenError();
    if (this.#algorithms.includes(header.alg as string)) return header;
    throw new InvalidTokenError('has an algorithm that is not allowed');
  }

  /** `undefined` if a newer set of keys might verify it. */
  async #verifyWith(
    jose: Jose,
    keys: KeySet,
    token: string,
    header: ProtectedHeaderParameters,
  ): Promise<VerifiedToken | undefined> {
    const candidates = await this.#candidates(jose, keys, header);
    for (const key of candidates) {
      let result: JWTVerifyResult;
      try {
        result = await jose.jwtVerify(token, key, { ...this.#checks, issuer: keys.issuer });
      } catch (thrown) {
        if (thrown instanceof jose.errors.JWSSignatureVerificationFailed) continue;
        throw this.#explain(jose, thrown);
      }
      // JSON can spell infinity, as 1e999.
      if (!Number.isFinite(result.payload.exp)) throw new InvalidTokenError('has no expiry');
      return { header, claims: result.payload as TokenClaims, keys };
    }
    if (candidates.length > 0 && header.kid !== undefined) throw new InvalidTokenError('has a wrong signature');
    return undefined;
  }

  async #candidates(jose: Jose, keys: KeySet, header: ProtectedHeaderParameters): Promise<CryptoKey[]> {
    try {
      return [await keys.find(header)];
    } catch (thrown) {
      const found: CryptoKey[] = [];
      if (thrown instanceof jose.errors.JWKSMultipleMatchingKeys) for await (const key of thrown) found.push(key);
      else if (!(thrown instanceof jose.errors.JWKSNoMatchingKey)) throw this.#unusableKey(thrown);
      return found;
    }
  }

  #explain(jose: Jose, thrown: unknown): Error {
    if (!(thrown instanceof jose.errors.JOSEError)) return this.#unusableKey(thrown);
    if (!(thrown instanceof jose.errors.JWTClaimValidationFailed)) {
      return new InvalidTokenError(PROBLEMS[thrown.code] ?? 'is not valid');
    }
    if (thrown.claim === 'iss') return new ForeignTokenError();
    return new InvalidTokenError(CLAIM_PROBLEMS[thrown.claim] ?? `has a wrong ${thrown.claim} claim`);
  }

  #unusableKey(thrown: unknown): Error {
    return this.#issuer.error(`has a key that cannot be used: ${toError(thrown).message}`);
  }

  async #fetchKeys(): Promise<KeySet> {
    const issuer = this.#issuer;
    const metadata = await issuer.metadata.get();
    const { keys } = await issuer.fetchObject(issuer.endpoint(metadata, 'jwks_uri'));
    const usable = Array.isArray(keys) ? keys.filter((key: JWK) => is.object.test(key) && is.string.test(key.kty)) : [];
    if (usable.length === 0 || usable.length > MAX_KEYS) {
      throw issuer.error(`publishes ${usable.length} keys, and must have from 1 to ${MAX_KEYS}`);
    }
    const { createLocalJWKSet } = await this.load();
    try {
      return { issuer: metadata.issuer, find: createLocalJWKSet({ keys: usable }) };
    } catch (thrown) {
      throw this.#unusableKey(thrown);
    }
  }
}
