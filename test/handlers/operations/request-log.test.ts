import { once } from 'node:events';
import { createWriteStream, existsSync } from 'node:fs';
import { readFile, rename, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { requestLog } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { RUN_SOURCE, run, scratchFolder } from '../../support/processes.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { eventually, hello, varied } from './handlers.js';

describe.each(PROTOCOLS)('$name', ({ serve, version }) => {
  async function logging(options, next = varied) {
    const lines = [];
    const handler = requestLog({ output: (line) => lines.push(line), ...options }, next);
    return { lines, ...(await serve({ handler, onError() {} })) };
  }

  test('writes NCSA lines that a client cannot forge', async () => {
    const output = new PassThrough();
    const { request } = await logging({ output });
    await request('/a?b=1', { headers: { 'user-agent': 'x" "y\\\tz' } });
    const line = `${await once(output, 'data')}`.replace(/\[\d\d\/[A-Z][a-z]{2}\/\d{4}(:\d\d){3} \+0000\]/, '[time]');
    expect(line).toBe(`127.0.0.1 - - [time] "GET /a?b=1 ${version}" 200 5 "-" "x\\x22 \\x22y\\x5C\\x09z"\n`);
  });

  test.each(['combined', 'json'])('the format %s hides the secrets of a query', async (format) => {
    const { lines, request } = await logging({ format });
    await request('/a?access_token=hunter2&day=1&apiKey=hunter2', {
      headers: { referer: 'http://a.test/?password=hunter2' },
    });
    await eventually(() => lines.length).toBe(1);
    expect(lines[0]).toContain('/a?access_token=<hidden>&day=1&apiKey=<hidden>');
    expect(lines[0]).not.toContain('hunter2');
  });

  test('hides a secret with a name in brackets, or in the URL that a login leads back to', async () => {
    const { lines, request } = await logging({});
    await request(
      `/a?user[password]=hunter2&user%5Btoken%5D=hunter2&next=${encodeURIComponent('/b?token=hunter2')}&day=1`,
    );
    await eventually(() => lines.length).toBe(1);
    expect(lines[0]).toContain('?user[password]=<hidden>&user%5Btoken%5D=<hidden>&next=%2Fb%3Ftoken%3D<hidden>&day=1');
  });

  test("leaves the request's attributes to the app", async () => {
    const { request } = await logging({}, ({ attributes }, response) => response.json(attributes.size));
    expect((await request('/')).text).toBe('0');
  });

  test('writes JSON', async () => {
    const { request, lines } = await logging({ format: 'json' });
    await request('/a', { body: 'abc' });
    await eventually(() => lines.map((line) => JSON.parse(line))).toMatchObject([
      { method: 'POST', target: '/a', status: 200, bytesRead: 3, bytesWritten: 8, duration: expect.any(Number) },
    ]);
  });

  test('has one line for each exchange, however it ends', async () => {
    const format = ({ request, status, bytesWritten, error }) =>
      `${request.path}${request.query.get('q') ?? ''} ${status} ${bytesWritten} ${error?.code}`;
    const { request, lines } = await logging({ format, skip: ({ request }) => request.path === '/health' });
    for (const path of ['/health', '/thrown', '/missing', '/resumed', '/broken', '/?q=%0A%1B'])
      await request(path).catch(() => {});
    await request('/head', { method: 'HEAD' });
    await eventually(() => lines).toEqual([
      '/thrown 500 26 undefined',
      '/missing 404 14 undefined',
      '/resumed 200 5 undefined',
      '/broken 200 4 ERR_ABORTED',
      '/\\u000a\\u001b 200 5 undefined',
      '/head 200 0 undefined',
    ]);
  });

  test('has 499 and the address of a client that left', async () => {
    const entered = deferred();
    const { open, lines } = await logging({ format: 'common' }, async (request) => {
      entered.resolve();
      await once(request.signal, 'abort');
      request.signal.throwIfAborted();
    });
    const call = open();
    await entered;
    call.cancel();
    await eventually(() => lines).toEqual([expect.stringMatching(/^127\.0\.0\.1 .* 499 -$/)]);
  });
});

test('an upgrade is logged with its status', async () => {
  const line = deferred();
  const upgrade = (_request, response) => response.upgrade('echo').end();
  const client = await connectRaw((await startServer(requestLog({ output: line.resolve }, upgrade))).port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
  expect(await line).toContain('" 101 - ');
});

test.each([
  ['ENOENT', () => createWriteStream(new URL('missing/access.log', import.meta.url))],
  ['maxBufferedSize (10 bytes)', () => new Writable({ write() {} })],
])('a log that cannot be written is reported once, and requests go on: %s', async (cause, makeOutput) => {
  const errors = [];
  const output = makeOutput();
  const handler = requestLog({ output, maxBufferedSize: 10 }, hello);
  if (output.path) await new Promise((resolve) => output.on('close', resolve));
  const server = await startServer({ handler, onError: (error) => errors.push(error.message) });
  for (let count = 0; count < 4; count++) expect(await (await fetch(server.url)).text()).toBe('hello');
  await server.stop();
  expect(errors).toEqual([expect.stringContaining(cause)]);
});

test('lines are written again once a stream has recovered from an error', async () => {
  const [errors, output] = [[], new PassThrough()];
  const server = await startServer({ handler: requestLog({ output }, hello), onError: (error) => errors.push(error) });
  // As standard output does: it reports the error, and stays open.
  output.emit('error', new Error('ENOSPC'));
  for (const path of ['/one', '/two']) await (await fetch(server.url + path)).text();
  await server.stop();
  expect(await text(output.end())).toMatch(/GET \/one .*\n.*GET \/two /);
  expect(errors).toMatchObject([{ code: 'ERR_LOG_DROPPED', message: expect.stringContaining('ENOSPC') }]);
});

test('a file is appended to, and is complete when the server has stopped', async () => {
  const file = join(await scratchFolder(), 'access.log');
  const server = await startServer(requestLog({ file, format: ({ request }) => request.path }, hello));
  await (await fetch(`${server.url}/first`)).text();
  await server.stop();
  await server.start();
  await (await fetch(`${server.url}/second`)).text();
  await server.stop();
  expect(await readFile(file, 'utf8')).toBe('/first\n/second\n');
});

test('a file has the line of each finished request when the process exits', async () => {
  const file = join(await scratchFolder(), 'access.log');
  await run(process.execPath, [...RUN_SOURCE, 'test/handlers/operations/exit-with-log.ts', file]);
  expect((await readFile(file, 'utf8')).split('\n').sort()).toEqual(['', '/1', '/2', '/3']);
});

test('a file that cannot be opened fails the start', async () => {
  const handler = requestLog({ file: join(await scratchFolder(), 'missing', 'access.log') }, hello);
  await expect(startServer(handler)).rejects.toThrow(/cannot open its file: ENOENT/);
});

test.runIf(existsSync('/dev/full'))('a file is opened again after its disk was full', async () => {
  const [file, errors] = [join(await scratchFolder(), 'access.log'), []];
  await symlink('/dev/full', file);
  const handler = requestLog({ file, format: ({ request }) => request.path }, hello);
  const server = await startServer({ handler, onError: (error) => errors.push(error.message) });
  const visit = async (path) => (await fetch(server.url + path)).text();
  await eventually(() => visit('/lost').then(() => errors.length)).toBe(1);
  await writeFile(`${file}.new`, '');
  await rename(`${file}.new`, file);
  await eventually(() => visit('/kept').then(() => readFile(file, 'utf8'))).toContain('/kept\n');
  expect(errors).toEqual([expect.stringContaining('ENOSPC')]);
});

test.each([
  ['not both', () => requestLog({ file: 'access.log', output: process.stdout }, hello)],
  ['format', () => requestLog({ format: 'apache' }, hello)],
  ['writable stream', () => requestLog({ output: 'access.log' }, hello)],
])('a mistake is refused at construction: %s', (message, make) => {
  expect(make).toThrow(message);
});
