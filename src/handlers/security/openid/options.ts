import { is, type Rules } from '../../../base/options.js';
import { isLocalPath } from '../navigation.js';
import { type ClaimOptions, type IssuerOptions, SCOPE_RULE, TEXT_RULE, TOKEN_RULES } from '../tokens/options.js';

/** For `openIdLogin()`. By default a user has no roles. */
export interface OpenIdLoginOptions<Claims = unknown> extends IssuerOptions, ClaimOptions<Claims> {
  clientId: string;
  /** Left out for a public client. */
  clientSecret?: string;
  /** How the secret is sent. By default as Basic credentials, unless the issuer takes only the other. */
  clientAuthentication?: 'client_secret_basic' | 'client_secret_post';
  /** Asked for beside `openid`. Default `profile` and `email`. */
  scopes?: readonly string[];
  /** More parameters of the authorization request, such as `prompt` or `resource`. */
  parameters?: Readonly<Record<string, string>>;
  /** Whether to add the claims of the UserInfo endpoint to those of the ID token. Default false. */
  userInfo?: boolean;
  /** The path in the context that has `/login`, `/callback` and `/logout` below it. Default `/openid`. */
  path?: string;
  /** The URL of the context as browsers see it. By default it comes from the request. */
  baseUrl?: string;
  /** Whether `/logout` also ends the login at the issuer. Default true. */
  logoutAtIssuer?: boolean;
  /** The path in the context that a logout leads to. The issuer must know its URL. */
  afterLogout?: string;
}

const OWN_PARAMETER = /^(?:client_id|redirect_uri|response_type|response_mode|scope|state|nonce|code_challenge.*)$/;

export const OPENID_RULES: Rules<OpenIdLoginOptions> = {
  ...TOKEN_RULES,
  clientId: is.required(TEXT_RULE),
  clientSecret: { ...TEXT_RULE, describe: (value) => (value === '' ? undefined : `a ${typeof value}`) },
  clientAuthentication: is.oneOf('client_secret_basic', 'client_secret_post'),
  scopes: is.arrayOf(SCOPE_RULE),
  parameters: is.rule(
    'an object of strings, without those that the login sets itself, such as scope, state and redirect_uri',
    (value) =>
      is.object.test(value) &&
      Object.entries(value as object).every(([name, text]) => !OWN_PARAMETER.test(name) && is.string.test(text)),
  ),
  userInfo: is.boolean,
  path: is.string,
  baseUrl: is.rule(
    'an http: or https: URL without credentials or a query',
    (value) => typeof value === 'string' && /^https?:\/\/[^\s?#@;]+$/i.test(value) && URL.canParse(value),
  ),
  logoutAtIssuer: is.boolean,
  afterLogout: is.rule('a path such as "/"', (value) => typeof value === 'string' && isLocalPath(value)),
};
