import { readFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { Agent, request } from 'undici';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { freePort } from '../support/processes.js';
import { answering, makeProject, oneLine, serveProject } from './project.js';

const GUARDED = (answer) => `
  import { loginService } from 'pierhead/cli';
  import { basicLogin, security } from 'pierhead/handlers';
  export default security(
    { users: loginService('Staff'), login: basicLogin(), constraints: [{ path: '/who', allow: ['admin'] }, { path: '/*', allow: 'anyone' }] },
    async (request, response) => request.pathInContext === '/who' && (await request.bytes()) && response.end(String(${answer})),
  );`;

const as = (user) => ({ headers: { authorization: `Basic ${Buffer.from(user).toString('base64')}` } });

// Each later release must open the fixture as it is. Never edit it: for new keys, add another.
test('a config file of release 0.1 opens, and each of its settings has its effect', async () => {
  const { folder, pierhead } = await makeProject({
    'pierhead.config.json': await readFile(new URL('fixtures/config-0.1/pierhead.config.json', import.meta.url)),
    'shop.ts': GUARDED('[process.env.INLINE, process.env.FILED, process.title]'),
    'shop.env': 'INLINE=lost\nFILED=2',
    'realm.properties': 'ada: secret, admin',
    'key.pem': certificate.key,
    'cert.pem': certificate.cert,
    'one/a.txt': 'one'.repeat(50),
    'two/a.txt': 'two',
    'theme/b.txt': 'theme',
  });
  expect((await pierhead(['run'])).stdout).toContain('excludedCommands');
  const { stdout, stderr } = await pierhead(['start'], { env: { FILED: 'overridden' } });
  expect(stderr).toBe('');
  const [shop, theme, local, , own, , socket] = [...stdout.matchAll(/Listening on (.*)/g)].map(([, url]) => url);
  expect(socket).toMatch(/^http\+unix:.*%2Fs\/shop\/$/);

  expect(await (await fetch(`${shop}who`, as('ada:secret'))).text()).toBe('1,2,shop');
  expect((await fetch(`${shop}who`, as('ada:guess'))).status).toBe(401);
  expect((await fetch(`${shop}who`, { ...as('ada:secret'), method: 'POST', body: 'x'.repeat(11) })).status).toBe(413);
  const file = await fetch(`${shop}a.txt`, { headers: { 'accept-encoding': 'gzip' } });
  expect(Object.fromEntries(file.headers)).toMatchObject({ 'cache-control': 'max-age=60', 'content-encoding': 'gzip' });
  expect(await file.text()).toMatch(/^one/);
  expect(await (await fetch(`${theme}b.txt`)).text()).toBe('theme');
  for (const [url, ca] of [
    [local, await readFile(/certificate is (.*)/.exec(stdout)[1])],
    [own, certificate.cert],
  ]) {
    const { body } = await request(`${url}b.txt`, { dispatcher: new Agent({ connect: { ca } }), reset: true });
    expect(await body.text()).toBe('theme');
  }
  const withBareLineFeeds = (host) => {
    const client = connect(new URL(shop).port, '127.0.0.1');
    client.write(`GET /shop/b.txt HTTP/1.1\nHost: ${host}\nConnection: close\n\n`);
    return textOf(client);
  };
  expect(await withBareLineFeeds('localhost')).toMatch(/^HTTP\/1.1 200/);
  expect(await withBareLineFeeds('other.test')).toMatch(/^HTTP\/1.1 404/);

  expect((await pierhead(['stop'])).status).toBe(0);
  const lines = (await readFile(join(folder, 'logs/access.log'), 'utf8')).trim().split('\n');
  expect(lines).toHaveLength(9);
  expect(JSON.parse(lines[0])).toMatchObject({ target: '/shop/who', user: 'ada', status: 200 });
  expect(await readFile(join(folder, 'logs/server.log'), 'utf8')).not.toContain('GET');
});

test.each([
  [
    'ts',
    `import { defineConfig } from 'pierhead';\nconst path: string = await '/a';\nexport default defineConfig({ contextPath: path });`,
  ],
  ['js', `module.exports = require('pierhead/cli').defineConfig({ contextPath: '/a' });`],
  ['json', '{ /* with a comment */ "contextPath": "/a", }'],
])('pierhead.config.%s is found', async (extension, source) => {
  const { url } = await serveProject({ 'app.ts': answering(1), [`pierhead.config.${extension}`]: source });
  expect(url).toMatch(/\/a$/);
});

test('flags win over the environment, and that over the file, whose paths are relative to it', async () => {
  const { serve } = await makeProject({
    'etc/app.ts': answering(1),
    'etc/my.JSON': { app: 'app.ts', contextPath: '/file', port: 0 },
  });
  const env = { PIERHEAD_CONFIG: 'etc/my.JSON', PIERHEAD_CONTEXT_PATH: '/environment' };
  expect((await serve(['-c', 'etc/my.JSON'], { env: {} })).url).toMatch(/\/file$/);
  expect((await serve([], { env })).url).toMatch(/\/environment$/);
  expect((await serve(['--context-path=/flag'], { env })).url).toMatch(/\/flag$/);
  const port = await freePort();
  expect((await serve([], { env: { ...env, PORT: `${port}` } })).url).toContain(`:${port}/`);
});

test('environment values do not override those that are set, unless they are forced', async () => {
  const { serve } = await makeProject({
    'app.ts': answering(`['A', 'B', 'C', 'D', 'E'].map((name) => process.env[name])`),
    'first.env': 'A=first\nB=first\nC=first\nPIERHEAD_PORT=0',
    'second.env': 'A=second\nB=second\nC=second\nD=second',
    'pierhead.config.json': { env: { A: 'inline', B: 'inline' }, envFiles: ['first.env', 'second.env'] },
  });
  const env = { A: 'set', E: 'set' };
  expect(await (await serve([], { env })).text()).toBe('set,inline,first,second,set');
  expect(await (await serve(['--force-env', '--env', 'E=a=b'], { env })).text()).toBe('inline,inline,first,second,a=b');
});

test('an env file has comments, quotes and long values', async () => {
  const file = `# note\n\n export A = plain text # note\nB="two\\nlines \\"q\\" #"\nC='a\\n\nb' # note\nD=\nE=#fff\nF=C:\\new\u00a0# note`;
  const app = answering(`JSON.stringify([...'ABCDEF'].map((name) => process.env[name]))`);
  const { text } = await serveProject({ 'app.ts': app, '.env': file }, ['--dotenv=.env']);
  expect(JSON.parse(await text())).toEqual(['plain text', 'two\nlines "q" #', 'a\\n\nb', '', '#fff', 'C:\\new']);
});

describe.each([
  ['a BOM', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('saved with %s, under paths with spaces', (_, encode) => {
  test.each(['json', 'ts'])('a %s config, an env file and a realm file work', async (extension) => {
    const config = {
      app: 'my app.ts',
      env: { A: 'é' },
      envFiles: ['my values.env'],
      loginServices: { Staff: 'my realm' },
    };
    const files = {
      [`my etc/my config.${extension}`]: `${extension === 'ts' ? 'export default ' : ''}${JSON.stringify(config, null, 2)}\n`,
      'my etc/my app.ts': GUARDED('[process.env.A, process.env.B, process.env.C]'),
      'my etc/my values.env': 'B=ü\nC="ø"\n',
      'my etc/my realm': 'zoë: pâté, admin\nbob: b\n',
    };
    const encoded = Object.fromEntries(Object.entries(files).map(([name, text]) => [name, encode(text)]));
    const { text } = await serveProject(encoded, ['--config', `my etc/my config.${extension}`]);
    expect(await text('/who', as('zoë:pâté'))).toBe('é,ü,ø');
  });
});

const JSON_FILE = 'pierhead.config.json';
const WITH_ENV = { [JSON_FILE]: { envFiles: ['.env'] } };

test.each([
  [{ [JSON_FILE]: { prot: 1 } }, /pierhead\.config\.json: the config has no option "prot"\. Did you mean "port"\?/],
  [{ [JSON_FILE]: { port: '80' } }, /The option port of the config must be a whole number .* not "80"/],
  [
    { [JSON_FILE]: { apps: [{ contextpath: '/' }] } },
    /apps\[0\] has no option "contextpath"\. Did you mean "contextPath"/,
  ],
  [{ [JSON_FILE]: { connectors: [{}, { hots: 'a' }] } }, /connectors\[1\] has no option "hots"/],
  [{ [JSON_FILE]: { connectors: [{ tls: { keyFile: 'gone.pem' } }] } }, /gone\.pem: there is no such file/],
  [{ [JSON_FILE]: { connectors: [{ tls: { keyfile: 'a' } }] } }, /has no option "keyfile"/],
  [{ [JSON_FILE]: { server: { idleTimout: 1 } } }, /server has no option "idleTimout"/],
  [{ [JSON_FILE]: { compress: { minsize: 1 } } }, /compress has no option "minsize"/],
  [{ [JSON_FILE]: { cache: { stor: 'disk' } } }, /cache has no option "stor"/],
  [{ [JSON_FILE]: { scanTargets: [{ directory: '.', include: [] }] } }, /Did you mean "includes"/],
  [{ [JSON_FILE]: { env: { A: null } } }, /env\.A must be a string/],
  [{ [JSON_FILE]: { apps: [{ app: 'app.ts' }] } }, /Two contexts are at \//],
  [{ [JSON_FILE]: { apps: [{ contextPath: '/a' }] } }, /Each of apps needs app, resources or overlays/],
  [{ [JSON_FILE]: [] }, /the config must be one JSON object/],
  [{ [JSON_FILE]: '{\n"port": 1\n"host": "a"}' }, /json:3: this is not JSON: comma expected/],
  [{ [JSON_FILE]: '{\n"port": 1,\n"port": 2}' }, /json:3: "port" is set twice/],
  [{ [JSON_FILE]: Buffer.from('\xff\xfe\0\0{\0\0\0', 'latin1') }, /json: the file is in UTF-32/],
  [{ [JSON_FILE]: {}, 'pierhead.config.ts': '' }, /has pierhead\.config\.ts and pierhead\.config\.json/],
  [{ 'pierhead.config.ts': 'export const port = 1;' }, /ts: the config must be an object: export default/],
  [{ 'pierhead.config.ts': 'type A = 1;\nexport default { port: missing };' }, /config\.ts:2: ReferenceError/],
  [
    { ...WITH_ENV, '.env': 'A=1\nhunter2' },
    /^pierhead: \.env:2: this is not of the form NAME=value\. Begin a comment with #\.\n/,
  ],
  [{ ...WITH_ENV, '.env': 'A="1\nB=2' }, /\.env:1: the quote that opens the value of A is never closed/],
  [{ ...WITH_ENV, '.env': 'A="1" 2' }, /\.env:1: text follows the closing quote of A/],
  [{ ...WITH_ENV, '.env': 'PIERHEAD_WORKERS=many' }, /PIERHEAD_WORKERS must be a whole number/],
  [{ [JSON_FILE]: { loginServices: { Staff: 'realm' } }, realm: 'ada: a\nbob:' }, /realm:2: the password of "bob"/],
  [
    { [JSON_FILE]: { loginServices: { Stuff: 'realm' } }, realm: 'ada: a', 'app.ts': GUARDED(1) },
    /app\.ts:5: .*has no "Staff"\. Did you mean "Stuff"/,
  ],
])('mistake %# is named in one line', async (files, message) => {
  const { pierhead } = await makeProject({ 'app.ts': answering(1), ...files });
  expect(await pierhead(['run', '--port=0'])).toEqual(oneLine(message));
});

test("a folder of plain files keeps the command's own files to itself", async () => {
  const config = {
    envFiles: ['my values'],
    loginServices: { a: 'realm' },
    requestLog: 'log',
    contextPath: '/a',
    staticFiles: { listing: true },
  };
  const { url, text } = await serveProject({
    [JSON_FILE]: config,
    'my values': 'A=1',
    realm: 'ada: a',
    'page.txt': 'page',
  });
  expect(await text('/page.txt')).toBe('page');
  for (const name of [JSON_FILE, 'my%20values', 'realm', '%72ealm', 'log'])
    expect((await fetch(`${url}/${name}`)).status).toBe(404);
  expect((await text('/')).match(/page\.txt|realm|values|pierhead\.config/g)).toEqual(['page.txt', 'page.txt']);
});

test('a refused request has its line, with the cause and without the secret of its query', async () => {
  const { url, next } = await serveProject({ 'app.ts': answering(1) });
  expect((await fetch(`${url}/a?token=secret`, { headers: { cookie: 'a'.repeat(20_000) } })).status).toBe(431);
  await next(/GET \/a\?token=<hidden> 431 .*maxHeaderSize/);
});

test('--request-log - puts the log in place of the lines', async () => {
  const { text, next } = await serveProject({ 'app.ts': answering(1) }, [
    '--request-log',
    '-',
    '--request-log-format=common',
  ]);
  await text();
  await next(/^127\.0\.0\.1 - - \[.*\] "GET \/ HTTP\/1\.1" 200 1\n$/);
});
