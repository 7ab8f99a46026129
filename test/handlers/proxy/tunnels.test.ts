import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { sessions } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { skipTime } from '../../support/clock.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { listen, mirror, proxyTo, rawUpstream } from './upstreams.js';

const asking = (protocols, method = 'GET', rest = '\r\n') =>
  `${method} /exec HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: ${protocols}\r\n${rest}`;
const switching = (protocol) =>
  `HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n\r\n`;

/** An upstream that takes the last protocol on offer, and a proxy in front of it. */
async function start(options) {
  const far = deferred();
  const server = http.createServer(mirror).on('upgrade', (request, socket) => {
    socket.write(switching(request.headers.upgrade.split(', ').at(-1)));
    far.resolve({ request, socket });
  });
  return { far, server: await startServer(proxyTo(await listen(server), options)) };
}

async function openTunnel(options) {
  const { far, server } = await start(options);
  const near = await connectRaw(server.port, { allowHalfOpen: true });
  await near.send(asking('SPDY/3.1'));
  await near.waitFor('\r\n\r\n');
  near.received = '';
  return { near, far: (await far).socket, server };
}

test.each([
  ['SPDY/3.1', 'POST', 'SPDY/3.1'],
  ['tcp', 'GET', 'tcp'],
  ['one/1, Two', 'GET', 'Two'],
])('Upgrade: %s by %s is a tunnel', async (offer, method, chosen) => {
  const { far, server } = await start();
  const near = await connectRaw(server.port);
  await near.send(`${asking(offer, method)}early`);
  const { request, socket } = await far;
  socket.pipe(socket);
  expect([request.method, request.url, request.headers.upgrade]).toEqual([method, '/exec', offer]);
  expect(await near.waitFor('early')).toMatch(new RegExp(`^HTTP/1.1 101 .*Upgrade: ${chosen}\r\n`, 's'));
});

test('a session that began before the tunnel has its cookie in the 101', async () => {
  const proxy = proxyTo(await rawUpstream(switching('tcp')));
  const handler = sessions({}, async (request, response) => {
    await (await request.session()).set('user', 'ann');
    return proxy.handle(request, response);
  });
  const near = await connectRaw((await startServer(handler)).port);
  await near.send(asking('tcp'));
  expect(await near.waitFor('\r\n\r\n')).toMatch(/^HTTP\/1.1 101 .*Set-Cookie: pierhead-session=/s);
});

test('an upgrade with a small body, as Docker sends it, is a tunnel', async () => {
  const upstream = await rawUpstream((socket) => socket.write(`${switching('tcp')}ready`));
  const near = await connectRaw((await startServer(proxyTo(upstream))).port);
  await near.send(asking('tcp', 'POST', 'Content-Length: 2\r\n\r\n{'));
  await near.send('}');
  await near.waitFor('ready');
  expect(upstream.received).toMatch(/Upgrade: tcp\r\n.*\r\n\r\n\{\}$/s);
});

const UNSAFE = ['h2c', 'H2C', 'h2', 'h2c-14', 'h3', 'HTTP/2.0', 'HTTP/1.1', 'TLS/1.2', 'connect-tcp'];

test.each([...UNSAFE, 'SPDY/3.1, h2c', 'h2c, websocket', 'a\r\nUpgrade: h2c', '"h2c"', 'a h2c', 'a;h2c', 'a/1/h2c'])(
  'Upgrade: %j is not offered to the upstream',
  async (offer) => {
    const near = await connectRaw((await start()).server.port);
    await near.send(asking(offer));
    const [{ status, body }] = await near.responses(1);
    expect([status, JSON.parse(body).headers.upgrade]).toEqual([200, undefined]);
  },
);

test.each(['h2c', 'SPDY/3.1, h2c', 'SPDY/3', ''])(
  'a switch to %j, which was not asked for, gets 502',
  async (protocol) => {
    const closed = deferred();
    const upstream = await rawUpstream((socket) => socket.on('close', closed.resolve).write(switching(protocol)));
    const near = await connectRaw((await startServer({ handler: proxyTo(upstream), onError() {} })).port);
    await near.send(asking('SPDY/3.1'));
    expect((await near.responses(1))[0].status).toBe(502);
    await closed;
  },
);

test('what follows an upgrade that the upstream declines is not sent to it as it is', async () => {
  const upstream = await rawUpstream('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n');
  const proxy = proxyTo(upstream);
  const handler = (request, response) => request.path !== '/admin' && proxy.handle(request, response);
  const near = await connectRaw((await startServer(handler)).port);
  await near.send(`${asking('SPDY/3.1')}GET /admin HTTP/1.1\r\nHost: a\r\n\r\n`);
  expect((await near.responses(2)).map(({ status }) => status)).toEqual([200, 404]);
  expect(upstream.received).not.toContain('/admin');
});

test('an upstream that speaks only HTTP/2 answers without the upgrade', async () => {
  const upstream = await listen(http2.createServer(mirror));
  const near = await connectRaw((await startServer(proxyTo(upstream, { client: { protocols: ['h2c'] } }))).port);
  await near.send(asking('SPDY/3.1', 'POST'));
  expect(await near.waitFor('"method":"POST"')).toMatch(/^HTTP\/1.1 200/);
});

describe('an extended CONNECT', () => {
  async function ask(protocol) {
    const { far, server } = await start();
    const session = http2.connect(server.url).on('error', () => {});
    onTestFinished(() => session.destroy());
    await once(session, 'remoteSettings');
    const stream = session.request({ ':method': 'CONNECT', ':protocol': protocol, ':path': '/' }).on('error', () => {});
    const [{ ':status': status }] = await once(stream, 'response');
    return { far, stream, status };
  }

  test('for another protocol is a tunnel', async () => {
    const { far, stream, status } = await ask('tcp');
    const { socket } = await far;
    socket.pipe(socket);
    expect([status, await text(stream.end('ping'))]).toEqual([200, 'ping']);
  });

  test('for h2c is declined', async () => {
    expect((await ask('h2c')).status).toBe(404);
  });
});

describe('a tunnel', () => {
  test('goes on one way long after the client has ended the other', async () => {
    const { near, far } = await openTunnel();
    near.socket.end('input');
    await once(far.resume(), 'end');
    await skipTime(60_000);
    far.end('output');
    expect(await near.ended).toBe('output');
  });

  test('goes on one way after the upstream has ended the other', async () => {
    const { near, far } = await openTunnel();
    far.end();
    await near.ended;
    near.socket.end('input');
    expect(await text(far)).toBe('input');
  });

  test.each(['near', 'far'])('lets its %s end write no faster than the other reads, and loses nothing', async (end) => {
    const tunnel = await openTunnel();
    const ends = [tunnel.near.socket.removeAllListeners('data').pause(), tunnel.far];
    const [writer, reader] = end === 'near' ? ends : ends.reverse();
    const piece = Buffer.alloc(1 << 20);
    let written = 0;
    const writing = (async () => {
      for (; written < 128; written++) await new Promise((resolve) => writer.write(piece, resolve));
      writer.end();
    })();
    for (let before = -1; before < written; await sleep(100)) before = written;
    expect(written).toBeLessThan(96);
    let read = 0;
    await Promise.all([writing, once(reader.on('data', ({ length }) => (read += length)).resume(), 'end')]);
    expect(read).toBe(128 << 20);
  });

  test('ends when the server stops', async () => {
    const { near, far, server } = await openTunnel();
    const stopped = server.stop({ timeout: 600_000 });
    await Promise.all([near.ended, once(far.resume(), 'end')]);
    near.socket.end();
    await stopped;
    expect(near.error).toBeUndefined();
  });

  test('closes after tunnelIdleTimeout', async () => {
    const { near, far } = await openTunnel({ tunnelIdleTimeout: 60_000 });
    await skipTime(61_000);
    expect(await Promise.all([near.ended, text(far)])).toEqual(['', '']);
  });
});
