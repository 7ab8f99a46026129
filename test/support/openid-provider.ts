import http from 'node:http';
import https from 'node:https';
import { exportJWK } from 'jose';
import Provider from 'oidc-provider';
import { CookieJar } from 'tough-cookie';
import { AUDIENCE, listen, newKey } from './token-issuer.js';

export const CLIENT = { clientId: 'harbour', clientSecret: 'a secret: with+odd/characters%' };

const signingKey = await newKey('provider', 'RS256');

/**
 * oidc-provider on loopback. `register(...baseUrls)` tells it the applications, and must come before any request.
 * It logs `account` in without asking, unless `hasPages`. It rotates refresh tokens, and ends a grant if one is used twice.
 * `grants` lists the calls of its token endpoint, and `tokens` all that it has given. A test may set `intercept` to a
 * Koa middleware.
 */
export async function startProvider({ tls, host, hasPages = false, client = {}, ...settings } = {}) {
  const server = tls ? https.createServer(tls) : http.createServer();
  const url = await listen(server, host);
  const issuer = {
    url,
    signingKey,
    account: 'ada',
    groups: ['crew'],
    grants: [],
    tokens: [],
    intercept: (_, next) => next(),
  };
  const privateJwk = { ...(await exportJWK(signingKey.privateKey)), kid: signingKey.kid };

  issuer.register = (...baseUrls) => {
    const provider = new Provider(url, {
      clients: [
        {
          client_id: CLIENT.clientId,
          client_secret: CLIENT.clientSecret,
          grant_types: ['authorization_code', 'refresh_token'],
          redirect_uris: baseUrls.map((base) => `${base}/openid/callback`),
          post_logout_redirect_uris: baseUrls.map((base) => `${base}/open/bye`),
          ...client,
        },
      ],
      jwks: { keys: [privateJwk] },
      cookies: { keys: ['for tests'] },
      claims: { openid: ['sub'], email: ['email'], profile: ['groups'] },
      conformIdTokenClaims: false,
      findAccount: (_, sub) => ({
        accountId: sub,
        claims: () => ({ sub, email: `${sub}@example.test`, groups: issuer.groups }),
      }),
      features: {
        devInteractions: { enabled: hasPages },
        revocation: { enabled: true, allowedPolicy: () => true },
        resourceIndicators: {
          getResourceServerInfo: () => ({ scope: 'orders', audience: AUDIENCE, accessTokenFormat: 'jwt' }),
        },
      },
      pkce: { required: () => true },
      issueRefreshToken: () => true,
      rotateRefreshToken: true,
      ttl: { AccessToken: 600, IdToken: 600, RefreshToken: 86_400, Grant: 86_400, Session: 86_400, Interaction: 600 },
      ...settings,
    });
    provider.use(async (context, next) => {
      if (!hasPages && context.path.startsWith('/interaction/')) return approve(provider, context, issuer.account);
      await issuer.intercept(context, next);
      if (context.path !== '/token' || !context.oidc) return;
      issuer.grants.push(`${context.oidc.params?.grant_type} ${context.status}`);
      issuer.tokens.push(...['access_token', 'refresh_token', 'id_token'].flatMap((name) => context.body[name] ?? []));
    });
    server.on('request', provider.callback());
  };
  return issuer;
}

async function approve(provider, context, accountId) {
  const { params } = await provider.interactionDetails(context.req, context.res);
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  if (params.resource) grant.addResourceScope(params.resource, params.scope);
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  context.redirect(await provider.interactionResult(context.req, context.res, result));
}

/** Keeps cookies and follows redirects. `request` is that of a protocol's `serve()`, and takes all URLs of `origin`. */
export function browserFor(origin, request) {
  // Cookies take no notice of ports, and both servers are on loopback.
  const [appJar, issuerJar] = [new CookieJar(), new CookieJar()];
  const browser = {
    issuerJar,
    cookieField: () => appJar.getCookieStringSync(origin),
    cookies: (path = '/') => appJar.getCookiesSync(origin + path),
    /** One request. `location` is absolute. */
    async send(reference, options = {}) {
      const url = reference.startsWith('/') ? origin + reference : reference;
      const jar = url.startsWith(`${origin}/`) ? appJar : issuerJar;
      const cookie = jar.getCookieStringSync(url);
      const headers = { accept: 'text/html', ...(cookie && { cookie }), ...options.headers };
      const response =
        jar === appJar
          ? await (options.via ?? request)(url.slice(origin.length), { ...options, headers })
          : await fetchOnce(url, { ...options, headers });
      for (const each of response.headers['set-cookie'] ?? []) jar.setCookieSync(each, url);
      const { location } = response.headers;
      return { ...response, url, location: location && new URL(location, url).href };
    },
    async open(reference, options) {
      let response = await browser.send(reference, options);
      for (let hops = 0; response.location && hops < 20; hops++) response = await browser.send(response.location);
      return response;
    },
    /** Begins a login, and resolves to the URL that the issuer sends the browser back to. */
    async callbackOf(reference, options) {
      let { location } = await browser.send(reference, options);
      while (!location.includes('/callback?')) ({ location } = await browser.send(location));
      return location;
    },
  };
  return browser;
}

async function fetchOnce(url, options) {
  if (new URL(url).hostname !== '127.0.0.1') throw new Error(`The browser was sent to another site: ${url}`);
  const response = await fetch(url, { ...options, redirect: 'manual' });
  const headers = { ...Object.fromEntries(response.headers), 'set-cookie': response.headers.getSetCookie() };
  return { status: response.status, headers, text: await response.text() };
}
