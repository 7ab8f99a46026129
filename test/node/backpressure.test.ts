import { once } from 'node:events';
import { connect } from 'node:http2';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createServer } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connectRaw } from '../support/raw-client.js';
import { deferred } from '../support/servers.js';
import { HOSTS, listen } from './servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const UPGRADE = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: tide\r\n\r\n';
const FEW_READS = 256 * 1024;

async function forTurns(count, action = () => {}) {
  for (let turn = 0; turn < count; turn++) await nextTurn(action());
}

test.each([
  ['are never answered', () => {}],
  ['are answered at once', (res) => res.end('a')],
  ['resume the socket', (res) => res.req.socket.resume()],
])('requests behind a slow one wait in the system if they %s', async (_, answer) => {
  let count = 0;
  const server = createServer((_req, res) => count++ > 0 && answer(res));
  const client = await connectRaw((await listen(server)).port);
  const [[{ socket }]] = await Promise.all([once(server, 'request'), void client.send(GET.repeat(200_000))]);
  await forTurns(200, () => socket.resume());
  expect(count).toBe(128);
  expect(socket.bytesRead).toBeLessThan(FEW_READS);
});

test('so do requests with content that nobody reads', async () => {
  const server = createServer();
  const client = await connectRaw((await listen(server)).port);
  const post = `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 10000\r\n\r\n${'x'.repeat(10_000)}`;
  const [[{ socket }]] = await Promise.all([once(server, 'request'), void client.send(post.repeat(500))]);
  await forTurns(200);
  expect(socket.bytesRead).toBeLessThan(2 * FEW_READS);
});

test('a client that does not read is not given more responses', async () => {
  let count = 0;
  const content = Buffer.alloc(16 * 1024 * 1024);
  const server = createServer((_req, res) => ++count && res.end(content));
  const client = await connectRaw((await listen(server)).port);
  client.socket.pause();
  await Promise.all([once(server, 'request'), client.send(GET.repeat(100))]);
  await forTurns(50);
  expect(count).toBe(1);
});

test('a long pipeline is answered whole and in order, also if the client half-closes after it', async () => {
  const paths = Array.from({ length: 5000 }, (_, index) => `/${index}`);
  const client = await connectRaw((await listen(createServer((req, res) => res.end(`[${req.url}]`)))).port);
  client.socket.end(paths.map((path) => GET.replace('/', path)).join(''));
  expect((await client.ended).match(/(?<=\[).*?(?=])/g)).toEqual(paths);
});

test('an upgraded socket that is read in small steps reads no further ahead, and its chunks never change', async () => {
  const server = createServer();
  const client = await connectRaw((await listen(server)).port);
  const [[, socket]] = await Promise.all([once(server, 'upgrade'), client.send(UPGRADE)]);
  const sent = Buffer.from(Array.from({ length: 1_000_000 }, (_, index) => index).join());
  client.socket.write(sent);
  await once(socket, 'readable');
  const taken = [];
  await forTurns(200, () => taken.push(socket.read(100)));
  expect(socket.bytesRead).toBeLessThan(FEW_READS);
  expect(Buffer.concat(taken).equals(sent.subarray(0, 20_000))).toBe(true);
});

describe.each(HOSTS.filter(({ name }) => name.endsWith('h2c')))('$name', ({ serve }) => {
  test('one-byte frames on an unread stream hold little memory, between large frames on another', async () => {
    const handed = deferred();
    const { server, url } = await serve((req) => (req.url === '/tiny' ? handed.resolve(req) : req.resume()));
    const session = connect(url ?? server.url);
    onTestFinished(() => session.destroy());
    const [tiny, bulk] = ['/tiny', '/bulk'].map((path) => session.request({ ':method': 'POST', ':path': path }));
    const req = await handed;
    for (let count = 0; count < 200; count++) {
      tiny.write('x');
      await new Promise((resolve) => bulk.write(Buffer.alloc(40_000), resolve));
    }
    tiny.end();
    const pieces = [];
    await once(
      req.on('data', (piece) => pieces.push(piece)),
      'end',
    );
    expect(Buffer.concat(pieces).toString()).toBe('x'.repeat(200));
    expect(pieces.length).toBeLessThan(30);
    expect(pieces.reduce((held, { buffer }) => held + buffer.byteLength, 0)).toBeLessThan(1000);
  });
});
