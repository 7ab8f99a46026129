import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { Server } from 'pierhead';
import { staticFiles } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

const isLinux = process.platform === 'linux';
const LARGE = randomBytes(700_000);

function openFilesUnder(root) {
  const targetOf = (fd) => fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`);
  return fs.readdirSync('/proc/self/fd').filter((fd) => `${targetOf(fd)}`.startsWith(root));
}

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  async function site(files, options, serverOptions) {
    const root = fileTree(files);
    const served = await serve({ handler: staticFiles({ root, ...options }), ...serverOptions });
    const get = (path, headers) => served.request(path, { headers });
    return { ...served, root, get, statusOf: async (path, headers) => (await get(path, headers)).status };
  }

  test('serves small, empty and large files, and HEAD has the same head', async () => {
    const files = { 'a.txt': 'hello', empty: '', 'deep/large.bin': LARGE };
    const { get, request } = await site(files);
    for (const [name, content] of Object.entries(files)) {
      const { status, bytes, headers } = await get(`/${name}?v=1`);
      expect([status, bytes.equals(Buffer.from(content))]).toEqual([200, true]);
      expect(headers).toMatchObject({
        'content-length': `${content.length}`,
        'accept-ranges': 'bytes',
        'cache-control': 'no-cache',
        'x-content-type-options': 'nosniff',
      });
      const head = await request(`/${name}`, { method: 'HEAD' });
      expect([head.text, { ...head.headers, date: '' }]).toEqual(['', { ...headers, date: '' }]);
    }
  });

  test('declines other methods and what it does not have', async () => {
    const { request, statusOf } = await site({ 'a.txt': 'a', 'bare/': undefined });
    expect((await request('/a.txt', { body: 'x' })).status).toBe(404);
    for (const path of ['/b.txt', '/a.txt/', '/a.txt/b', '/a.txt;v=1', '/bare', '/bare/', `/${'n'.repeat(5000)}`]) {
      expect(await statusOf(path), path).toBe(404);
    }
  });

  test('finds media types, and claims UTF-8 only for text that is', async () => {
    const latin1 = Buffer.from('<meta charset="windows-1252">café', 'latin1');
    const cases = {
      'a.HTML': ['é', 'text/html; charset=utf-8'],
      'a.mjs': ['', 'text/javascript; charset=utf-8'],
      'a.mp4': ['', 'video/mp4'],
      'a.wasm': ['', 'application/wasm'],
      'a.constructor': ['', 'application/octet-stream'],
      html: ['', 'application/octet-stream'],
      'a.ts': ['', 'text/typescript'],
      'bom.csv': ['\ufeffé', 'text/csv; charset=utf-8'],
      'utf16.txt': [Buffer.from('\ufeffé', 'utf16le'), 'text/plain'],
      'old.html': [latin1, 'text/html'],
      'long-old.html': [Buffer.concat([latin1, Buffer.alloc(300_000, 'x')]), 'text/html'],
      'late-old.html': [Buffer.concat([Buffer.alloc(300_000, 'x'), latin1]), 'text/html'],
      'long.txt': ['€'.repeat(100_000), 'text/plain; charset=utf-8'],
    };
    const files = Object.fromEntries(Object.entries(cases).map(([name, [content]]) => [name, content]));
    const { get } = await site(files, { mediaTypes: { '.TS': 'text/typescript' } });
    for (const [name, [content, type]] of Object.entries(cases)) {
      const { headers, bytes } = await get(`/${name}`);
      expect([name, headers['content-type'], bytes.equals(Buffer.from(content))]).toEqual([name, type, true]);
    }
  });

  test('serves names as people write them, each by the link in its listing', async () => {
    const names = [
      'a b.txt',
      ' edge ',
      'café.txt',
      '日本語😀',
      '100%.txt',
      'a%20b.txt',
      'a%2Fb',
      'a+b&c#d?e;f',
      '\ufeffbom',
    ];
    names.push('javascript:alert(1)', `<img src="x">'`);
    const { get } = await site(Object.fromEntries(names.map((name) => [`50% é/${name}`, name])), { listing: true });
    const folder = (await get('/50%25%20%C3%A9')).headers.location;
    expect(folder).toBe('/50%25%20%C3%A9/');
    const { text } = await get(folder);
    expect(text).toContain('Index of /50% é/');
    expect(text).not.toContain('<img');
    const links = [...text.matchAll(/href="([^"]*)"/g)].map(([, link]) => link.replaceAll('&#39;', "'")).slice(1);
    const paths = links.map((link) => new URL(link, `http://a.test${folder}`).pathname);
    expect((await Promise.all(paths.map((path) => get(path)))).map(({ text }) => text).sort()).toEqual(names.sort());
  });

  test('leads from one Unicode spelling of a name to that on the disk', async () => {
    const { get } = await site({ 'cafe\u0301.txt': 'from a Mac' });
    const { status, headers } = await get('/caf%C3%A9.txt');
    expect([status, (await get(headers.location)).text]).toEqual([302, 'from a Mac']);
  });

  test.runIf(isLinux)('a listing names the trouble with a name that is not UTF-8', async () => {
    const { get, root } = await site({}, { listing: true });
    fs.writeFileSync(Buffer.from(`${root}/caf\xe9.txt`, 'latin1'), '');
    expect((await get('/')).text).toMatch(/caf\ufffd\.txt.*the name is not UTF-8/);
  });

  test('lays roots over each other, for files, welcome files and listings', async () => {
    const top = fileTree({ 'a.txt': 'top', 'docs/x.txt': '', 'list/10.txt': '', 'list/both': '', 'list/.env': '' });
    const below = fileTree({ 'a.txt': 'below', 'b.txt': 'b', 'docs/home.htm': 'home', 'list/9.txt': '' });
    fs.mkdirSync(join(below, 'list/sub'));
    fs.writeFileSync(join(below, 'list/both'), '');
    const welcomeFiles = ['index.html', 'home.htm'];
    const { request } = await serve(staticFiles({ root: [top, pathToFileURL(below)], welcomeFiles, listing: true }));
    const texts = await Promise.all(['/a.txt', '/b.txt', '/docs/'].map(async (path) => (await request(path)).text));
    expect(texts).toEqual(['top', 'b', 'home']);
    expect(await request('/docs?x=%20')).toMatchObject({ status: 301, headers: { location: '/docs/?x=%20' } });
    const links = [...(await request('/list/')).text.matchAll(/href="([^"]*)"/g)].map(([, link]) => link);
    expect(links).toEqual(['../', 'sub/', '9.txt', '10.txt', 'both']);
  });

  test('hides dotfiles, but for .well-known', async () => {
    const files = {
      '.env': 's',
      '.git/config': 's',
      '.well-known/a': 'a',
      '.well-known/.b': 's',
      '.well-known-x': 's',
    };
    const paths = [...Object.keys(files).map((name) => `/${name}`), '/%2Eenv', '/link'];
    const hiding = await site({ ...files, link: { link: '.env' } });
    expect(await Promise.all(paths.map((path) => hiding.statusOf(path)))).toEqual([404, 404, 200, 404, 404, 404, 404]);
    expect(await (await site(files, { dotfiles: true })).statusOf('/.git/config')).toBe(200);
  });

  test.each(['redirect', 'follow', 'ignore'])(
    'serves nothing outside the root, with symlinks: %s',
    async (symlinks) => {
      const base = fileTree({
        'secret.txt': 'secret',
        'public-not/secret.txt': 'secret',
        'public/a/b.txt': 'b',
        'public/file': { link: '../secret.txt' },
        'public/up': { link: '..' },
        'public/beside': { link: '../public-not' },
        'public/loop': { link: 'loop' },
        'public/index.html': { link: '../secret.txt' },
        'public/a/b.txt.gz': { link: '../../secret.txt' },
      });
      const handler = staticFiles({ root: join(base, 'public'), symlinks, listing: true, precompressed: true });
      const compliance = 'RFC9112,AMBIGUOUS_PATH_SEPARATOR,AMBIGUOUS_PATH_SEGMENT,SUSPICIOUS_PATH_CHARACTERS';
      const { request } = await serve({ handler, compliance });
      const paths =
        '/file /up/ /up/secret.txt /beside/secret.txt /loop /../secret.txt /%2e%2e/secret.txt /..%2Fsecret.txt';
      for (const path of [...paths.split(' '), '/a%2Fb.txt', '/..%5Csecret.txt', '/%252e%252e/secret.txt', '/a%00']) {
        expect([400, 404], path).toContain((await request(path)).status);
      }
      expect((await request('/a/b.txt', { headers: { 'accept-encoding': 'gzip' } })).text).toBe('b');
      expect([...(await request('/')).text.matchAll(/href="([^"]*)"/g)].map(([, link]) => link)).toEqual(['a/']);
    },
  );

  test('a link inside the root leads to the real path, unless it is followed or ignored', async () => {
    const files = { 'v2/a b.txt': 'a', latest: { link: 'v2' }, 'd/index.html': { link: '../v2/a b.txt' } };
    const { get } = await site(files);
    for (const path of ['/latest/a%20b.txt', '/d/']) {
      expect(await get(path)).toMatchObject({ status: 302, text: '', headers: { location: '/v2/a%20b.txt' } });
    }
    expect((await (await site(files, { symlinks: 'follow' })).get('/latest/a%20b.txt')).text).toBe('a');
    expect(await (await site(files, { symlinks: 'ignore' })).statusOf('/latest/a%20b.txt')).toBe(404);
  });

  test('follows a root that is a link when a deployment moves it', async () => {
    const base = fileTree({ 'one/a': '1', 'two/a': '2', current: { link: 'one' } });
    const { request } = await serve(staticFiles({ root: join(base, 'current') }));
    expect((await request('/a')).text).toBe('1');
    fs.rmSync(join(base, 'current'));
    fs.symlinkSync('two', join(base, 'current'));
    expect((await request('/a')).text).toBe('2');
  });

  test.runIf(isLinux)('does not open a named pipe', async () => {
    const { root, statusOf } = await site({});
    execFileSync('mkfifo', [join(root, 'pipe')]);
    expect(await statusOf('/pipe')).toBe(404);
  });

  test.runIf(process.getuid?.() > 0)('names a missing permission', async () => {
    const { root, get } = await site({ a: 'a' });
    fs.chmodSync(join(root, 'a'), 0);
    expect(await get('/a')).toMatchObject({ status: 403, text: expect.stringContaining('no permission') });
  });

  test('answers conditional requests', async () => {
    const { get, statusOf } = await site({ 'a.txt': 'hello' }, { cacheControl: (path) => `private, x="${path}"` });
    const { etag, 'last-modified': now } = (await get('/a.txt')).headers;
    const past = new Date(0).toUTCString();
    const cases = [
      [{ 'if-none-match': `"a,b", W/${etag}` }, 304],
      [{ 'if-none-match': '*' }, 304],
      [{ 'if-none-match': '"other"', 'if-modified-since': now }, 200],
      [{ 'if-modified-since': now }, 304],
      [{ 'if-modified-since': past }, 200],
      [{ 'if-modified-since': 'yesterday' }, 200],
      [{ 'if-match': etag, 'if-unmodified-since': past }, 200],
      [{ 'if-match': `W/${etag}` }, 412],
      [{ 'if-unmodified-since': past }, 412],
      [{ 'if-unmodified-since': now }, 200],
      [{ 'if-none-match': etag, range: 'bytes=9-' }, 304],
      [{ 'if-range': etag, range: 'bytes=1-' }, 206],
      [{ 'if-range': now, range: 'bytes=1-' }, 206],
      [{ 'if-range': `W/${etag}`, range: 'bytes=1-' }, 200],
      [{ 'if-range': past, range: 'bytes=1-' }, 200],
    ];
    for (const [headers, status] of cases)
      expect([headers, await statusOf('/a.txt', headers)]).toEqual([headers, status]);
    const { headers } = await get('/a.txt', { 'if-none-match': etag });
    expect(headers).toMatchObject({ etag, 'cache-control': 'private, x="/a.txt"' });
  });

  test('serves ranges', async () => {
    const { get } = await site({ a: '0123456789', large: LARGE });
    const many = Array.from({ length: 65 }, () => '0-0').join();
    const cases = [
      ['bytes=2-4', 206, 'bytes 2-4/10', '234'],
      ['bytes=7-', 206, 'bytes 7-9/10', '789'],
      ['Bytes=-2', 206, 'bytes 8-9/10', '89'],
      ['bytes=-99', 206, 'bytes 0-9/10', '0123456789'],
      ['bytes=8-99999999999999999999', 206, 'bytes 8-9/10', '89'],
      ['bytes=3-5, 1-4,20-', 206, 'bytes 1-5/10', '12345'],
      ['bytes=10-', 416, 'bytes */10', ''],
      ['bytes=-0', 416, 'bytes */10', ''],
      ...['bytes=4-2', 'bytes=-', 'bytes=x', 'lines=1-2', `bytes=${many}`].map((r) => [
        r,
        200,
        undefined,
        '0123456789',
      ]),
    ];
    for (const [range, ...expected] of cases) {
      const { status, headers, text } = await get('/a', { range });
      expect([range, status, headers['content-range'], text]).toEqual([range, ...expected]);
    }
    expect((await get('/large', { range: 'bytes=1000-600000' })).bytes.equals(LARGE.subarray(1000, 600_001))).toBe(
      true,
    );
    const { status, headers, text } = await get('/a', { range: 'bytes=8-,0-1' });
    const [, boundary] = /^multipart\/byteranges; boundary=(.+)/.exec(headers['content-type']);
    const part = (range, content) =>
      `\r\n--${boundary}\r\nContent-Type: application/octet-stream\r\nContent-Range: bytes ${range}/10\r\n\r\n${content}`;
    expect([status, text]).toEqual([206, `${part('8-9', '89')}${part('0-1', '01')}\r\n--${boundary}--\r\n`]);
  });

  test('sends the precompressed sibling that the client likes best, unless it is out of date', async () => {
    const files = { 'a.css': 'plain', 'a.css.gz': gzipSync('plain'), 'a.css.br': brotliCompressSync('plain') };
    const { get, root } = await site(files, { precompressed: true });
    const tags = new Set();
    const cases = [
      ['gzip, br', 'br', 'a.css.br'],
      ['br;q=0.5, GZIP', 'gzip', 'a.css.gz'],
      ['*, br;q=0', 'gzip', 'a.css.gz'],
      ['zstd', undefined, 'a.css'],
    ];
    for (const [accepted, coding, name] of cases) {
      const { headers, bytes } = await get('/a.css', { 'accept-encoding': accepted });
      expect([headers['content-encoding'], bytes]).toEqual([coding, Buffer.from(files[name])]);
      expect(headers).toMatchObject({ vary: 'Accept-Encoding', 'content-type': 'text/css; charset=utf-8' });
      tags.add(headers.etag);
    }
    expect(tags.size).toBe(3);
    fs.utimesSync(join(root, 'a.css.br'), 1000, 1000);
    expect((await get('/a.css', { 'accept-encoding': 'br, gzip' })).headers['content-encoding']).toBe('gzip');
  });

  test.each([0, 60_000])('a change shows at once, in a file that is %d ms old', async (age) => {
    const { get, root } = await site({ a: 'one' });
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + age });
    onTestFinished(() => vi.useRealTimers());
    const before = [await get('/a'), await get('/a')];
    fs.writeFileSync(join(root, 'a'), 'two');
    fs.utimesSync(join(root, 'a'), 5, 5);
    const after = await get('/a', { 'if-none-match': before[0].headers.etag });
    expect([...before, after].map(({ text }) => text)).toEqual(['one', 'one', 'two']);
    fs.rmSync(join(root, 'a'));
    expect((await get('/a')).status).toBe(404);
  });

  test('keeps the status and Cache-Control that an earlier handler has set', async () => {
    const files = staticFiles({ root: fileTree({ 'gone.html': 'gone' }) });
    const { request } = await serve((request, response) => {
      if (request.uri.query) response.status = 404;
      response.headers.put('cache-control', 'no-store');
      return files.handle(request, response);
    });
    expect((await request('/gone.html')).headers['cache-control']).toBe('no-store');
    const headers = { 'if-none-match': '*', range: 'bytes=1-' };
    expect(await request('/gone.html?error', { headers })).toMatchObject({ status: 404, text: 'gone' });
  });

  async function startHugeDownload(onError) {
    const served = await site({ huge: '' }, {}, onError && { onError });
    fs.truncateSync(join(served.root, 'huge'), 2 ** 30);
    const call = served.open({ path: '/huge' });
    call.upload.end();
    const { body } = await call.response;
    await once(body, 'readable');
    return { ...served, call, body };
  }

  test('breaks the response off if the file shrinks', async () => {
    const reported = deferred();
    const { root, body } = await startHugeDownload(reported.resolve);
    fs.truncateSync(join(root, 'huge'), 10);
    await expect(buffer(body)).rejects.toThrow();
    expect((await reported).code).toBe('ERR_FILE_CHANGED');
  });

  test.runIf(isLinux)('closes the file when the client leaves', async () => {
    const { root, call, request } = await startHugeDownload();
    expect(openFilesUnder(root)).toHaveLength(1);
    call.cancel();
    await request('/huge', { method: 'HEAD' });
    await request('/huge', { headers: { 'if-none-match': '*' } });
    await expect.poll(() => openFilesUnder(root), { timeout: 20_000 }).toEqual([]);
  });
});

test.each([
  [{}, /option root of staticFiles must be a path/],
  [{ root: [] }, /one or more/],
  [{ root: '' }, /root/],
  [{ root: '.', listings: true }, /Did you mean "listing"/],
  [{ root: '.', welcomeFiles: ['../index.html'] }, /without a folder/],
  [{ root: '.', cacheControl: 'a\r\nb' }, /cacheControl/],
  [{ root: '.', mediaTypes: { ts: 'typescript' } }, /mediaTypes/],
])('refuses the options %j', (options, message) => {
  expect(() => staticFiles(options)).toThrow(message);
});

test.each([
  ['missing', /missing of staticFiles must be a folder: ENOENT/],
  ['file', /it is a file/],
])('does not start on the root %s', async (name, message) => {
  const handler = staticFiles({ root: join(fileTree({ file: '' }), name) });
  await expect(new Server({ handler }).start()).rejects.toThrow(message);
});

describe('over HTTP/1.1', () => {
  const [{ serve }] = PROTOCOLS;

  test('a repeated Range, If-Range or date condition is ignored', async () => {
    const { request } = await serve(staticFiles({ root: fileTree({ 'a.txt': 'abcdef' }) }));
    const { etag, 'last-modified': date } = (await request('/a.txt')).headers;
    for (const headers of [
      { range: ['bytes=0-1', 'bytes=3-4'] },
      { range: 'bytes=0-1', 'if-range': [etag, '"other"'] },
      { 'if-modified-since': [date, new Date(0).toUTCString()] },
    ]) {
      expect(await request('/a.txt', { headers })).toMatchObject({ status: 200, text: 'abcdef' });
    }
  });

  test('a name that is too long for a file is not normalized', async () => {
    const { request } = await serve(staticFiles({ root: fileTree() }));
    const normalize = vi.spyOn(String.prototype, 'normalize');
    onTestFinished(() => normalize.mockRestore());
    expect((await request(`/a${'%CC%81%CC%96'.repeat(600)}`)).status).toBe(404);
    expect(normalize).not.toHaveBeenCalled();
  });

  test('a root that was away for a while is served again', async () => {
    const folder = fileTree({ 'root/a.txt': 'a' });
    const [root, away] = [join(folder, 'root'), join(folder, 'away')];
    const { request } = await serve(staticFiles({ root }));
    fs.renameSync(root, away);
    expect((await request('/a.txt')).status).toBe(404);
    fs.renameSync(away, root);
    expect((await request('/a.txt')).text).toBe('a');
  });
});
