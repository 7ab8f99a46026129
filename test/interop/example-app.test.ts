import { createHash, randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sequence } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import app from '../../examples/app/index.js';
import { openPage } from '../support/browser.js';
import { certificate } from '../support/certificates.js';
import { scratchFolder } from '../support/processes.js';
import { startServer } from '../support/servers.js';

const textOf = (page, selector) => page.$eval(selector, (element) => element.textContent);
const follow = async (page, selector) => (await Promise.all([page.waitForNavigation(), page.click(selector)]))[0];
const untilText = (page, selector, text) =>
  page.waitForFunction(
    (where, what) => document.querySelector(where)?.textContent === what,
    { polling: 'mutation' },
    selector,
    text,
  );

async function logIn(page, name, password) {
  await page.type('[name=username]', name);
  await page.type('[name=password]', password);
  await follow(page, '#login');
}

test.each([
  { name: 'HTTP/1.1', version: 'HTTP/1.1', scheme: 'http', options: {} },
  { name: 'HTTP/2', version: 'HTTP/2.0', scheme: 'https', options: { tls: certificate } },
])('Chromium uses the example application over $name', { timeout: 180_000 }, async ({ version, scheme, options }) => {
  const seen = new Set();
  const note = (request) => {
    seen.add(`${request.version} ${request.path}`);
    return false;
  };
  const server = await startServer({ ...options, handler: sequence(note, app) });
  const origin = `${scheme}://localhost:${server.port}`;
  const page = await openPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error));

  // A session, and static files.
  await page.goto(origin);
  await page.reload();
  expect(await textOf(page, '#visits')).toBe('2');
  expect(await page.$eval('header', (header) => getComputedStyle(header).backgroundColor)).toBe('rgb(11, 57, 84)');
  expect(await page.evaluate('document.cookie')).toBe('');
  const [before] = await page.browser().cookies();
  expect(before).toMatchObject({ httpOnly: true, sameSite: 'Lax', secure: scheme === 'https' });

  // A login that fails, and one that leads back to the page.
  await follow(page, '#deck');
  await logIn(page, 'sailor', 'wrong');
  expect(await textOf(page, '[role=alert]')).toContain('wrong');
  await logIn(page, 'sailor', 'ahoy');
  expect([page.url(), await textOf(page, '#user')]).toEqual([`${origin}/deck`, 'sailor']);
  expect((await page.browser().cookies())[0].value).not.toBe(before.value);

  // An upload that is large enough for a temporary file.
  const [filename, content] = ['Überfahrt <b> & 航海 1.bin', randomBytes(3_000_000)];
  const path = join(await scratchFolder(), filename);
  await writeFile(path, content);
  await (await page.$('[name=file]')).uploadFile(path);
  await follow(page, '#upload');
  expect(await textOf(page, '#files')).toBe(`${filename} (3000000 bytes)`);
  const digest = await page.$eval('#files a', async ({ href }) => {
    const bytes = await (await fetch(href)).arrayBuffer();
    return [...new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))];
  });
  expect(Buffer.from(digest)).toEqual(createHash('sha256').update(content).digest());

  // Roles, with a second visitor who has other cookies.
  const captain = await (await page.browser().createBrowserContext()).newPage();
  await captain.goto(`${origin}/deck`);
  await logIn(captain, 'captain', 'ahoy');
  expect(await page.evaluate(async () => (await fetch('/deck/clear', { method: 'POST' })).status)).toBe(403);
  expect(await textOf(captain, '#files')).toContain(filename);
  await follow(captain, '#clear');
  expect(await textOf(captain, '#files')).toBe('');

  // The WebSocket knows its user.
  for (const each of [page, captain]) await untilText(each, '#status', 'connected');
  await captain.type('[name=text]', 'Land <ho> ⚓\n');
  await untilText(page, '#messages', 'captain: Land <ho> ⚓');

  // A logout closes the socket, and ends the session.
  await page.evaluate(() => fetch('/logout', { method: 'POST', redirect: 'manual' }).then(() => {}));
  await untilText(page, '#status', 'closed');
  expect(await page.evaluate(async () => (await fetch('/deck')).status)).toBe(401);
  expect(await textOf(captain, '#status')).toBe('connected');
  await follow(captain, '#logout');
  expect(await textOf(captain, 'main')).toContain('visit 1 of your session.\nYou are not logged in.');

  expect(seen).toContain(`${version} /deck/chat`);
  expect([...seen].filter((line) => !line.startsWith(version))).toEqual([]);
  expect(problems).toEqual([]);
});

test.each([
  ['http', 'localhost', {}],
  ['http', 'app.test', {}],
  ['https', 'localhost', { tls: certificate }],
])("a page on another port of %s://%s cannot log the example's user out", async (scheme, host, options) => {
  const server = await startServer({ ...options, handler: app });
  const origin = `${scheme}://${host}:${server.port}`;
  // The same site, so that the browser sends the session's cookie despite SameSite.
  const other = await startServer({
    ...options,
    handler(_, response) {
      response.headers.put('content-type', 'text/html');
      response.end(`<form method="post" enctype="text/plain" action="${origin}/logout"><button>Go</button></form>`);
    },
  });
  const page = await openPage();
  const visits = () => page.goto(origin).then(() => textOf(page, '#visits'));
  expect(await visits()).toBe('1');
  await page.goto(`${scheme}://${host}:${other.port}`);
  expect((await follow(page, 'button')).status()).toBe(403);
  expect(await visits()).toBe('2');
  expect(await page.evaluate(() => fetch('/logout', { method: 'POST' }).then(({ status }) => status))).toBe(200);
});
