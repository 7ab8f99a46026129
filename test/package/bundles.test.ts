import { mkdtemp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { build as esbuild } from 'esbuild';
import { build as vite } from 'vite';
import { describe, expect, test } from 'vitest';
import { CONSUMER } from '../support/package.js';
import { ROOT, RUN_SOURCE, run, scratchFolder } from '../support/processes.js';
import { AUDIENCE, startIssuer } from '../support/token-issuer.js';

/** Writes `main.js` and the other files to a project that has installed the package. */
async function projectOf(main, others = {}) {
  const folder = await mkdtemp(join(CONSUMER, 'bundle-'));
  for (const [name, text] of Object.entries({ 'main.js': main, ...others })) await writeFile(join(folder, name), text);
  return join(folder, 'main.js');
}

const withEsbuild = (format) => async (entry, outfile, platform) => {
  const { warnings } = await esbuild({ entryPoints: [entry], outfile, bundle: true, minify: true, platform, format });
  expect(warnings).toEqual([]);
};

async function withVite(entry, outfile, platform) {
  const output = { entryFileNames: 'bundle.mjs', chunkFileNames: '[name].mjs', format: 'es' };
  await vite({
    configFile: false,
    logLevel: 'error',
    root: join(entry, '..'),
    ssr: { noExternal: true },
    build: {
      ssr: platform === 'node',
      minify: true,
      outDir: join(outfile, '..'),
      rollupOptions: { input: entry, output },
    },
  });
}

const HELLO = `
import { Server } from 'pierhead';
const server = new Server({ handler: (request, response) => response.end('Hello') });
server.start().then(async () => {
  console.log(await (await fetch(server.url)).text());
  await server.stop();
});`;

/** Each feature here loads a package of its own, lazily. */
const LAZY_FEATURES = `
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { HttpClient, Server, sequence, staticFiles } from 'pierhead';
import { sessions } from 'pierhead/handlers';
import required from './required.cjs';

async function listen(onSocket) {
  const peer = createServer((socket) => onSocket(socket.unref())).listen(0, '127.0.0.1').unref();
  await once(peer, 'listening');
  return peer.address().port;
}

async function main() {
  const redisPort = await listen((socket) => socket.once('data', (bytes) => {
    console.log('redis', bytes.toString()[0]);
    socket.destroy();
  }));
  const store = { name: 'redis', options: { url: 'redis://127.0.0.1:' + redisPort } };
  const app = sessions({ store }, async (request, response) => {
    if (request.path === '/session') (await request.session()).set('a', 1);
    response.setCookie('seen', 'yes');
    response.end(request.cookies.get('seen') ?? 'no');
  });
  const server = new Server({ handler: sequence(staticFiles({ root: process.argv[2] }), app), onError() {} });
  await server.start();
  const socksPort = await listen((socket) => socket.once('data', () => {
    socket.write(Buffer.from([0, 90, 0, 0, 0, 0, 0, 0]));
    socket.pipe(connect(server.port, '127.0.0.1').unref()).pipe(socket);
  }));
  const client = new HttpClient({ cookieJar: true, proxy: 'socks4://127.0.0.1:' + socksPort });
  const file = await client.request(server.url + '/book.epub');
  console.log(file.headers.get('Content-Type'), await file.text());
  for (const _ of [1, 2]) console.log(await (await client.request(server.url)).text());
  console.log((await client.request(server.url + '/session')).status, required.Server === Server);
  await client.close();
  await server.stop();
}
void main();`;

/** Takes a folder for the store. */
const DISK_CACHE = `
import { diskCacheStore, HttpClient, Server } from 'pierhead';

async function main() {
  const server = new Server({ handler: () => new Response('tide', { headers: { 'Cache-Control': 'max-age=600' } }) });
  await server.start();
  for (const _ of [1, 2]) {
    const client = new HttpClient({ cache: { store: diskCacheStore({ path: process.argv[2] }), storeTimeout: 20_000 } });
    const response = await client.request(server.url);
    console.log(await response.text(), response.headers.get('Cache-Status').includes('hit'));
    await client.close();
  }
  await server.stop();
}
void main();`;

/** Takes the URL of an issuer, and a token of it. */
const TOKEN_LOGINS = `
import { Server } from 'pierhead';
import { bearerLogin, openIdLogin, security, sessions } from 'pierhead/handlers';

const [issuer, token] = process.argv.slice(2);
const login = [openIdLogin({ issuer, clientId: 'app' }), bearerLogin({ issuer, audience: '${AUDIENCE}' })];
const greet = async (request, response) => response.end((await request.user()).name);
const server = new Server({ handler: sessions({}, security({ login, constraints: [{ path: '/*', allow: 'authenticated' }] }, greet)) });
server.start().then(async () => {
  const call = (headers) => fetch(server.url, { headers, redirect: 'manual' });
  const { pathname } = new URL((await call({ accept: 'text/html' })).headers.get('location'));
  console.log(pathname, await (await call({ authorization: 'Bearer ' + token })).text());
  await server.stop();
});`;

async function expectTokenLogins(program) {
  const issuer = await startIssuer();
  issuer.metadata.authorization_endpoint = `${issuer.url}/authorize`;
  expect(await run(process.execPath, [program, issuer.url, await issuer.sign()])).toMatchObject({
    stdout: '/authorize ada\n',
    stderr: '',
  });
}

test('logins with tokens work in the build for Node, which loads their libraries only for them', async () => {
  const entry = await projectOf('', {
    'logins.mjs': TOKEN_LOGINS,
    'hooks.mjs': `export const resolve = (name, context, next) => /^(jose|openid-client)/.test(name) ? Promise.reject(new Error(name)) : next(name, context);`,
    'unused.cjs': `
      require('node:module').register('./hooks.mjs', require('node:url').pathToFileURL(__filename));
      const { bearerLogin } = require('pierhead/handlers');
      console.log(Object.keys(require.cache).filter((file) => /node_modules.(jose|openid-client)/.test(file)));
      bearerLogin({ issuer: 'https://id.example.test', audience: 'a' }).start().catch((error) => console.log(error.message));`,
  });
  await expectTokenLogins(join(entry, '../logins.mjs'));
  expect((await run(process.execPath, [join(entry, '../unused.cjs')])).stdout).toBe('[]\njose\n');
});

describe.each([
  ['esbuild, as an ES module', withEsbuild('esm'), 'bundle.mjs'],
  ['esbuild, as CommonJS', withEsbuild('cjs'), 'bundle.cjs'],
  ['Vite', withVite, 'bundle.mjs'],
])('bundled by %s', (_, bundler, name) => {
  /** The bundle is in a folder of its own, far from any node_modules. */
  async function bundle(entry, platform = 'node') {
    const outfile = join(await scratchFolder(), name);
    await bundler(entry, outfile, platform);
    return { outfile, code: await readFile(outfile, 'utf8') };
  }

  function printedInBrowser(code) {
    const printed = [];
    runInNewContext(code, { console: { log: (...values) => printed.push(...values) } });
    return printed;
  }

  test('a hello-world server runs, and has no client', async () => {
    const { outfile, code } = await bundle(await projectOf(HELLO));
    expect((await run(process.execPath, [outfile])).stdout).toBe('Hello\n');
    expect(code).not.toContain('cookieJar');
  });

  test('a client has the disk and Redis stores only if it imports them', async () => {
    const { outfile, code } = await bundle(
      await projectOf(`import { HttpClient } from 'pierhead'; new HttpClient({ cache: { store: 'disk' } });`),
    );
    expect(['EBADSIZE', 'HEXPIRE'].filter((word) => code.includes(word))).toEqual([]);
    await expect(run(process.execPath, [outfile])).rejects.toThrow('give store: diskCacheStore(options)');
    const entry = await projectOf(DISK_CACHE);
    const { stdout } = await run(process.execPath, [(await bundle(entry)).outfile, join(entry, '..')]);
    expect(stdout).toBe('tide false\ntide true\n');
  });

  test('one enum is at most 10 kB', async () => {
    const { code } = await bundle(
      await projectOf(`import { HttpHeader } from 'pierhead'; console.log(HttpHeader.ETAG);`),
    );
    expect(code).toContain('ETag');
    expect(code.length).toBeLessThanOrEqual(10_000);
  });

  test('lazily loaded features work, and import and require give one class', async () => {
    const entry = await projectOf(LAZY_FEATURES, {
      'required.cjs': `exports.Server = require('pierhead/server').Server;`,
      'book.epub': 'text',
    });
    const { stdout } = await run(process.execPath, [(await bundle(entry)).outfile, join(entry, '..')]);
    expect([...new Set(stdout.trim().split('\n'))]).toEqual([
      'application/epub+zip text',
      'no',
      'yes',
      'redis *',
      '503 true',
    ]);
  });

  test('logins with tokens work', async () => {
    await expectTokenLogins((await bundle(await projectOf(TOKEN_LOGINS))).outfile);
  });

  test("pierhead/constants and a project's enums run without Node", async () => {
    const entry = await projectOf(`
      import { reasonPhrase } from 'pierhead/constants';
      import { HttpHeader, HttpStatus } from './generated/index.ts';
      console.log(HttpHeader.BERTH_KEY, HttpHeader.ETAG, reasonPhrase(HttpStatus.RUN_AGROUND));`);
    const folders = ['--spec', join(ROOT, 'examples/harbour/http-spec'), '--out', join(entry, '../generated')];
    await run(process.execPath, [...RUN_SOURCE, 'src/cli/bin.ts', 'codegen', ...folders]);
    expect(printedInBrowser((await bundle(entry, 'browser')).code)).toEqual(['Berth-Key', 'ETag', 'Run Aground']);
  });
});
