import { HttpClient } from 'pierhead';
import { context, openIdLogin, router, security, securityHeaders, sessions } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { constraints, testSharedLogins } from '../handlers/security/openid-suite.js';
import { openPage } from '../support/browser.js';
import { certificate } from '../support/certificates.js';
import { CLIENT, startProvider } from '../support/openid-provider.js';
import { startRedis } from '../support/redis.js';
import { startServer } from '../support/servers.js';

describe('with sessions in Redis', () => {
  testSharedLogins(async () => ({ name: 'redis', options: { url: (await startRedis()).url } }));
});

const logoutForm = (action) => `<form method="post" action="${action}"><button id="logout">Log out</button></form>`;

async function showPage(request, response) {
  const session = await request.session();
  if (request.query.has('cart')) session.set('cart', 1);
  const summary = [(await request.user())?.name ?? 'nobody', request.version, ...session.names].join(' ');
  response.headers.put('content-type', 'text/html');
  response.end(`<p id="summary">${summary}</p>${logoutForm('/app/openid/logout')}`);
}

// The issuer and the application are different sites, so the browser applies its rules for SameSite cookies.
test.each([
  ['HTTP/1.1', 'Lax', ['http/1.1']],
  ['HTTP/2.0', 'Lax', ['h2']],
  ['HTTP/2.0', 'Strict', ['h2']],
])(
  'Chromium logs in and out over %s, with a SameSite=%s session',
  { timeout: 180_000 },
  async (version, sameSite, protocols) => {
    const issuer = await startProvider({ tls: certificate, host: 'localhost', hasPages: true });
    const client = new HttpClient({ tls: { ca: certificate.cert } });
    onTestFinished(() => client.close());
    const login = openIdLogin({ issuer: issuer.url, ...CLIENT, client, afterLogout: '/open/bye', timeout: 60_000 });
    const app = sessions({ cookie: { sameSite } }, security({ login, constraints }, router().get('/*', showPage)));
    const handler = securityHeaders({}, context({ path: '/app' }, app));
    const { port } = await startServer({ tls: certificate, protocols, handler });
    const base = `https://app.test:${port}/app`;
    issuer.register(base);
    const other = await startServer((_, response) => {
      response.headers.put('content-type', 'text/html');
      response.end(logoutForm(`${base}/openid/logout`));
    });

    const page = await openPage();
    const press = async (tab, selector) => {
      await tab.bringToFront();
      await Promise.all([tab.waitForNavigation(), tab.click(selector)]);
    };
    const summaryOf = async (tab) => (await tab.waitForSelector('#summary')).evaluate((element) => element.textContent);
    await page.goto(`${base}/open/shop?cart`);
    const tabs = [page, await page.browser().newPage()];
    for (const [index, tab] of tabs.entries()) await tab.goto(`${base}/tab?index=${index}`);
    for (const [index, tab] of tabs.entries()) {
      await tab.bringToFront();
      await tab.type('[name=login]', 'ada');
      await tab.type('[name=password]', 'any');
      await press(tab, 'button');
      if (await tab.$('[value=consent]').catch(() => null)) await press(tab, 'button');
      expect([await summaryOf(tab), tab.url()]).toEqual([`ada ${version} cart`, `${base}/tab?index=${index}`]);
    }

    await page.goto(`http://other.test:${other.port}`);
    await press(page, '#logout');
    expect(await page.content()).toContain('A logout must come from this site');
    await page.goto(`${base}/open/shop`);
    expect(await summaryOf(page)).toBe(`ada ${version} cart`);

    await press(page, '#logout');
    await press(page, 'button[value=yes]');
    expect([await summaryOf(page), page.url()]).toEqual([`nobody ${version}`, `${base}/open/bye`]);
    await page.goto(`${base}/tab`);
    expect(await page.$('[name=password]')).not.toBeNull();
  },
);
