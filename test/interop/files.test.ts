import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compress, readMultipart, sequence, staticFiles } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.js';
import { certificate } from '../support/certificates.js';
import { fileTree } from '../support/file-trees.js';
import { describeForm, ODD_FIELDS, ODD_FILES } from '../support/form-names.js';
import { run } from '../support/processes.js';
import { startServer } from '../support/servers.js';

const NAME = 'Résumé "100%"; 日本.bin';
const CONTENT = randomBytes(2_000_000);
const TEXT = 'Grüße € '.repeat(500);
const FORM = `<form method="post" enctype="multipart/form-data"><input type="hidden" name="_charset_">
  <input name="title" value="&#8364; caf&#233;"><input type="file" name="a"><input type="file" name="none"></form>`;

async function startSite(options) {
  const root = fileTree({
    [NAME]: CONTENT,
    'a.txt': TEXT,
    'utf16.txt': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
    'new.html': FORM,
    'old.html': Buffer.from(`<meta charset="windows-1252">\xe9${FORM}`, 'latin1'),
  });
  const upload = async (request, response) => {
    if (request.method !== 'POST') return false;
    const { fields, files } = await readMultipart(request);
    const described = files.map(async (file) => [file.filename, CONTENT.equals(await file.bytes())]);
    response.headers.put('content-type', 'text/plain; charset=utf-8');
    response.json([fields.get('title'), ...(await Promise.all(described))]);
  };
  const server = await startServer({ handler: compress({}, sequence(staticFiles({ root }), upload)), ...options });
  return { root, url: (path) => new URL(path, server.url).href };
}

test.each([
  ['HTTP/1.1', {}],
  ['HTTP/2', { tls: certificate }],
])('Chromium shows text and uploads a file over %s', async (_name, options) => {
  const { root, url } = await startSite(options);
  const page = await openPage();
  const shown = () => page.$eval('pre', (element) => element.textContent);
  for (const path of ['/a.txt', '/utf16.txt']) {
    expect((await page.goto(url(path))).headers()['content-encoding']).toBe('br');
    expect(await shown()).toBe(TEXT);
  }
  // A form in a legacy charset writes what that lacks as character references.
  for (const [path, name] of [
    ['/new.html', NAME],
    ['/old.html', NAME.replace('日本', '&#26085;&#26412;')],
  ]) {
    await page.goto(url(path));
    await (await page.$('[name=a]')).uploadFile(join(root, NAME));
    await Promise.all([page.waitForNavigation(), page.$eval('form', (form) => form.submit())]);
    expect(JSON.parse(await shown())).toEqual(['€ café', [name, true]]);
  }
});

test('curl decompresses, resumes a download and uploads', async () => {
  const { root, url } = await startSite();
  const curl = async (...args) => (await run('curl', ['-sS', '--fail-with-body', '--noproxy', '*', ...args])).stdout;
  expect(await curl('--compressed', '-w', '%header{content-encoding}', url('/a.txt'))).toBe(`${TEXT}br`);
  const partial = join(fileTree(), 'partial');
  writeFileSync(partial, CONTENT.subarray(0, 12_345));
  await curl('-C', '-', '-o', partial, url(encodeURIComponent(NAME)));
  expect(readFileSync(partial).equals(CONTENT)).toBe(true);
  const answer = await curl('-F', 'title=€', '-F', `a=@"${join(root, NAME).replaceAll('"', '\\"')}"`, url('/'));
  expect(JSON.parse(answer)).toEqual(['€', [NAME, true]]);
});

test("Chromium's FormData and URLSearchParams arrive as they were sent", async () => {
  const { url } = await startServer((request, response) =>
    request.method === 'POST' ? describeForm(request, response) : response.end('page'),
  );
  const page = await openPage();
  await page.goto(url);
  const post = (fields, files) => {
    const body = files ? new FormData() : new URLSearchParams();
    for (const [name, value] of fields) body.append(name, value);
    for (const [name, filename] of files ?? []) body.append(name, new Blob(['x']), filename);
    return fetch('/', { method: 'POST', body }).then((response) => response.json());
  };
  expect(await page.evaluate(post, ODD_FIELDS, ODD_FILES)).toEqual([...ODD_FIELDS, ...ODD_FILES]);
  expect(await page.evaluate(post, ODD_FIELDS)).toEqual(ODD_FIELDS);
});

test("curl's fields arrive as they were sent", async () => {
  const { url } = await startServer(describeForm);
  // On curl's command line a name cannot be empty or hold an equals sign.
  const fields = ODD_FIELDS.map(([name, value]) => [/^[^=]+$/.test(name) ? name : 'a', value]);
  const args = fields.flatMap((field) => ['--form-string', field.join('=')]);
  expect(JSON.parse((await run('curl', ['-sS', '--noproxy', '*', ...args, url])).stdout)).toEqual(fields);
});
