import { once } from 'node:events';
import { readFile, symlink } from 'node:fs/promises';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { ROOT } from '../support/processes.js';
import { answering, holding, makeProject, serveProject } from './project.js';

const GET = (path, fields = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${fields}\r\n`;
const LAST = 'Connection: close\r\n';

const connectTo = (url) => connect(Number(new URL(url).port), '127.0.0.1');
const certificateOf = ({ stdout }) => readFile(/The local certificate is (.*)\n/.exec(stdout)[1]);

const echoing = (version) =>
  `export default async (request, response) => response.end('${version} ' + (await request.bytes()).length);`;

test.each([[[]], [['--workers=2']]])(
  'SIGHUP loses no request under load, with %j',
  { timeout: 240_000 },
  async (args) => {
    const { url, child, write, next } = await serveProject({ 'app.ts': echoing(0) }, ['--no-watch', '-q', ...args]);
    const load = async (keepAlive, size) => {
      const agent = new http.Agent({ keepAlive });
      onTestFinished(() => agent.destroy());
      for (let count = 0, answer = ''; !answer.startsWith('4') && count < 500_000; count++) {
        const [response] = await once(http.request(url, { method: 'POST', agent }).end(Buffer.alloc(size)), 'response');
        answer = await textOf(response);
        expect(answer.slice(2)).toBe(`${size}`);
      }
    };
    const reload = async () => {
      for (let version = 1; version <= 4; version++) {
        await write({ 'app.ts': echoing(version) });
        child.kill('SIGHUP');
        await next(/Redeployed/);
      }
    };
    await Promise.all([reload(), load(true, 1), load(true, 200_000), load(false, 1), load(false, 200_000)]);
  },
);

test.runIf(process.platform === 'linux')('the app accepts connections without the supervisor', async () => {
  const { url, child, write, next } = await serveProject({ 'app.ts': answering(1) }, ['--no-watch']);
  const ask = () => {
    const socket = connectTo(url);
    socket.write(GET('/', LAST));
    return textOf(socket);
  };
  for (const version of [1, 2]) {
    // Whoever accepts this one, the app has the port by the time that it answers.
    await ask();
    child.kill('SIGSTOP');
    const answer = await Promise.race([ask(), sleep(20_000, 'no answer', { ref: false })]);
    child.kill('SIGCONT');
    expect(answer).toMatch(new RegExp(`\\n${version}$`));
    await write({ 'app.ts': answering(2) });
    child.kill('SIGHUP');
    await next(/Redeployed/);
  }
});

test('a reload that fails leaves the last good version serving', async () => {
  const { child, text, write, nextError } = await serveProject({ 'app.ts': answering(1) }, ['--no-watch']);
  await write({ 'app.ts': 'const;' });
  child.kill('SIGHUP');
  await nextError(/app\.ts:1: .*\nThe last good version/);
  expect(await text()).toBe('1');
});

test('a connection that has sent nothing goes to the new version, with its own address', async () => {
  const { url, text, save } = await serveProject({ 'app.ts': answering(1) });
  const socket = connectTo(url);
  await once(socket, 'connect');
  const { localPort } = socket;
  await text();
  await save({ 'app.ts': answering('[2, request.connection.remoteAddress, request.connection.remotePort]') });
  socket.write(GET('/', LAST));
  expect(await textOf(socket)).toContain(`\r\n\r\n2,127.0.0.1,${localPort}`);
});

test('requests that are pipelined behind an old one go to the new version, in order', async () => {
  const { url, save, write } = await serveProject({ 'app.ts': holding('v1') });
  const socket = connectTo(url);
  socket.write(GET('/slow') + GET('/'));
  await once(socket, 'readable');
  await save({ 'app.ts': holding('v2') });
  socket.write(GET('/', LAST));
  await write({ release: '' });
  expect((await textOf(socket)).match(/held|v\d/g)).toEqual(['held', 'v1', 'v2', 'v2']);
});

test('a large response that is read late arrives whole before the next', async () => {
  const { url, save } = await serveProject({ 'app.ts': answering(`'x'.repeat(2 ** 24)`) });
  const socket = connectTo(url);
  socket.write(GET('/'));
  await once(socket, 'readable');
  await save({ 'app.ts': answering('"next"') });
  socket.write(GET('/', LAST));
  const [, large, small] = (await textOf(socket)).split('\r\n\r\n');
  expect([large.indexOf('HTTP/1.1 200'), small]).toEqual([2 ** 24, 'next']);
});

test.each([[[]], [['--https']]])(
  'an HTTP/2 connection is sent GOAWAY and finishes its streams, with %j',
  async (args) => {
    const { url, save, write, result } = await serveProject({ 'app.ts': holding('v1') }, args);
    const options = args.length > 0 ? { ca: await certificateOf(result) } : {};
    const session = http2.connect(url, options);
    const slow = session.request({ ':path': '/slow' });
    await once(slow, 'response');
    await Promise.all([once(session, 'goaway'), save({ 'app.ts': holding('v2') })]);
    const next = http2.connect(url, options);
    expect(await textOf(next.request())).toBe('v2');
    next.close();
    await write({ release: '' });
    expect(await textOf(slow)).toBe('held v1');
  },
);

test('an idle HTTP/1.1 connection over TLS is closed, so that the next request sees the new version', async () => {
  const { url, save, result } = await serveProject({ 'app.ts': answering(1) }, ['--https']);
  const agent = new https.Agent({ keepAlive: true, ca: await certificateOf(result) });
  onTestFinished(() => agent.destroy());
  const get = async () => (await once(https.get(url, { agent }), 'response'))[0];
  const first = await get();
  const closed = once(first.socket, 'close');
  expect(await textOf(first)).toBe('1');
  await Promise.all([closed, save({ 'app.ts': answering(2) })]);
  expect(await textOf(await get())).toBe('2');
});

test('a redeploy gives a TLS connection a second in which to send its last request', async () => {
  const app = `export default (request, response) => {
    response.write(' ');
    request.addShutdownListener(() => response.end(String(Date.now())));
  };`;
  const { url, write, result } = await serveProject({ 'app.ts': app }, ['--https']);
  const agent = new https.Agent({ keepAlive: true, ca: await certificateOf(result) });
  onTestFinished(() => agent.destroy());
  const [held] = await once(https.get(url, { agent }), 'response');
  const closed = once(held.socket, 'close');
  await write({ 'app.ts': answering(2) });
  const idleSince = Number(await textOf(held));
  await closed;
  expect(Date.now() - idleSince).toBeGreaterThan(900);
});

test.each(
  Object.entries({
    Fetch: `export default { fetch: () => new Response(
      new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from('data: 1\\n\\n')) }),
      { headers: { 'content-type': 'text/event-stream' } },
    ) };`,
    Express: `import express from 'express';
      export default express().get('/', (req, res) => res.type('text/event-stream').write('data: 1\\n\\n'));`,
  }),
)('an endless event stream of an old %s app is closed, and that version stops', async (_, app) => {
  const project = await makeProject({
    'app.ts': `${app} export const stop = () => console.log('old one stopped');`,
    'node_modules/.keep': '',
  });
  await symlink(join(ROOT, 'node_modules', 'express'), join(project.folder, 'node_modules', 'express'), 'junction');
  const { url, next, result } = await project.serve();
  const [events] = await once(http.get(url), 'response');
  expect(String((await once(events, 'data'))[0])).toBe('data: 1\n\n');
  const closed = new Promise((resolve) => events.on('close', resolve));
  await project.write({ 'app.ts': answering(2) });
  await Promise.all([closed, next(/old one stopped/)]);
  expect(result.stderr).toBe('');
});

test('a WebSocket of an old version is closed as going away, and the next one reaches the new version', async () => {
  const app = (version) =>
    `import { webSocket } from 'pierhead/handlers'; export default webSocket({}, (socket) => socket.send('${version}'));`;
  const { url, save } = await serveProject({ 'app.ts': app(1) });
  const [old, open] = [new WebSocket(url.replace('http', 'ws')), () => new WebSocket(url.replace('http', 'ws'))];
  await once(old, 'message');
  const [[code]] = await Promise.all([once(old, 'close'), save({ 'app.ts': app(2) })]);
  const fresh = open();
  expect([code, String((await once(fresh, 'message'))[0])]).toEqual([1001, '2']);
  fresh.terminate();
});

test('a Unix socket and a PROXY header work across a redeploy', async () => {
  const config = { connectors: [{ proxyProtocol: true }, { socketPath: 's' }] };
  const app = (version) => answering(`[${version}, request.connection.remoteAddress]`);
  const { url, folder, save } = await serveProject({ 'app.ts': app(1), 'pierhead.config.json': config });
  const local = connect(join(folder, 's'));
  local.write(GET('/'));
  await once(local, 'readable');
  await save({ 'app.ts': app(2) });
  local.write(GET('/', LAST));
  expect((await textOf(local)).match(/(?<=\n)\d,/g)).toEqual(['1,', '2,']);
  const proxied = connectTo(url);
  proxied.write(`PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n${GET('/', LAST)}`);
  expect(await textOf(proxied)).toMatch(/2,192\.0\.2\.1$/);
});
