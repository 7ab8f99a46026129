// Responses that only a raw socket will send.
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { closed, code, countsOf, makeClient, ok, scripted } from './peers.js';

const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n';
const fetchText = async (client, url, options) => (await client.request(url, options)).text();
const answering = (bytes) => scripted((socket) => socket.write(bytes, 'latin1'));

describe('leniency', () => {
  const LF_ONLY = 'HTTP/1.1 200 OK\nContent-Length: 2\n\nhi';

  test.each([
    ['LF_HEADER_TERMINATION', LF_ONLY, 2],
    ['CHUNK_SIZE_WHITESPACE', `${CHUNKED}2  \r\nhi\r\n0\r\n\r\n`, 2],
    ['LF_CHUNK_TERMINATION', `${CHUNKED}2\nhi\n0\r\n\r\n`, 2],
    ['MULTILINE_FIELD_VALUE', ok('hi', 'A: b\r\n c\r\n'), 2],
    ['MULTIPLE_CONTENT_LENGTHS', ok('hi', 'Content-Length: 2\r\n'), 2],
    ['WHITESPACE_AFTER_FIELD_NAME', ok('hi', 'A : b\r\n'), 2],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', ok('hi', 'A: b\x01c\r\n'), 1],
  ])('%s is allowed by name for one origin, and reported either way', async (violation, bytes, connections) => {
    const [device, other] = [await answering(bytes), await answering(bytes)];
    const reports = new Set();
    const client = makeClient({
      compliance: 'RFC9112',
      origins: { [device.url]: { compliance: `RFC9112,${violation}` } },
      onViolation: (report, { request }) => reports.add(`${request.origin.href} ${report.violation} ${report.allowed}`),
    });
    expect([await fetchText(client, device.url), await fetchText(client, device.url)]).toEqual(['hi', 'hi']);
    await expect(fetchText(client, other.url)).rejects.toMatchObject({ code: 'ERR_BAD_MESSAGE', violation });
    expect([...reports]).toEqual([`${device.url} ${violation} true`, `${other.url} ${violation} false`]);
    // A connection that needed leniency in its framing is not trusted with another request.
    expect(device.sockets).toHaveLength(connections);
  });

  test.each([
    ['LF_HEADER_TERMINATION', 'HTTP/1.1 200 OK\nContent-Length: 2\nContent-Length: 2\n\nhi'],
    ['LF_HEADER_TERMINATION', `${CHUNKED}2\nhi\n0\n\n`],
    ['CHUNK_SIZE_WHITESPACE', `${CHUNKED}0x5\r\nhello\r\n0\r\n\r\n`],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', ok('hi', 'A: b\0c\r\n')],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', ok('hi', 'A: b\rc\r\n')],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', ok('hi', 'A: b\nc: d\r\n')],
    ['MULTIPLE_CONTENT_LENGTHS', ok('hi', 'Content-Length: 3\r\n')],
  ])('with %s allowed, %j is still refused', async (violation, bytes) => {
    const { url, sockets } = await answering(bytes);
    expect(await code(fetchText(makeClient({ compliance: `RFC9112,${violation}` }), url))).toBe('ERR_BAD_MESSAGE');
    await closed(sockets[0]);
  });
});

describe('bytes that no request asked for', () => {
  test.each([
    ['after a response', {}, ok('first') + ok('stray')],
    ['as the body of a response to HEAD', { method: 'HEAD' }, ok(ok('stray'))],
    ['as the body of a 204', {}, `HTTP/1.1 204 No Content\r\n\r\n${ok('stray')}`],
  ])('%s never answer the next request', async (_, options, first) => {
    const { url } = await scripted((socket, { connection }) => socket.write(connection === 1 ? first : ok('own')));
    const client = makeClient({ pool: { maxConnections: 1 } });
    const [, second] = await Promise.all([fetchText(client, url, options), fetchText(client, url)]);
    expect(second).toBe('own');
  });

  test('on an idle connection close it', async () => {
    const { url, sockets } = await answering(ok('own'));
    const client = makeClient();
    await fetchText(client, url);
    sockets[0].write('HTTP/1.1 408 Request Timeout\r\n\r\n');
    await closed(sockets[0]);
    expect([countsOf(client.destination(url).pool), await fetchText(client, url)]).toEqual([[0, 0, 0, 0], 'own']);
  });

  test.each(['in the turn of the response', 'in a later turn'])(
    'that wait in the socket %s are found',
    async (when) => {
      const { url, sockets } = await answering(ok('own'));
      const client = makeClient();
      await fetchText(client, url);
      if (when === 'in a later turn') await new Promise(setImmediate);
      sockets[0].write(ok('stray'));
      expect(await fetchText(client, url, { method: 'POST' })).toBe('own');
    },
  );

  test('such as the late answer to a request that timed out reach nobody', async () => {
    const { url, sockets } = await scripted((socket, { head }) => head.includes('/slow') || socket.write(ok('own')));
    const client = makeClient({ pool: { maxConnections: 1 } });
    await fetchText(client, url);
    expect(await code(client.request(`${url}/slow`, { timeout: 30 }))).toBe('ERR_REQUEST_TIMEOUT');
    sockets[0].write(ok('late'));
    expect(await fetchText(client, url)).toBe('own');
  });
});

describe('framing', () => {
  test('a response may come a byte at a time', async () => {
    const { url } = await scripted(async (socket) => {
      for (const byte of `HTTP/1.1 102 Wait\r\n\r\n${CHUNKED}2\r\nhi\r\n0\r\nA: b\r\n\r\n`) {
        socket.write(byte);
        await new Promise(setImmediate);
      }
    });
    const response = await makeClient().request(url);
    expect([await response.text(), response.trailers.get('a'), response.reason]).toEqual(['hi', 'b', 'OK']);
  });

  test('a body without a length ends with the connection, unless that is reset', async () => {
    const { url, sockets } = await answering('HTTP/1.0 200 OK\r\n\r\nall');
    const client = makeClient();
    const [whole, cut] = [await client.request(url), await client.request(url)];
    sockets[0].end();
    sockets[1].resetAndDestroy();
    expect([await whole.text(), await code(cut.text())]).toEqual(['all', 'ERR_RESPONSE_TRUNCATED']);
  });

  test.each([ok('whole').slice(0, -1), `${CHUNKED}2\r\nhi\r\n`, `${CHUNKED}2\r\nhi\r\n0\r\n`, 'HTTP/1.1 200 OK\r\n'])(
    '%j and then a close is truncated',
    async (bytes) => {
      const { url } = await scripted((socket) => socket.end(bytes));
      expect(await code(fetchText(makeClient(), url))).toBe('ERR_RESPONSE_TRUNCATED');
    },
  );

  test.each([
    ['Connection: close', ok('a', 'Connection: close\r\n'), {}, 2],
    ['HTTP/1.0', ok('a').replace('1.1', '1.0'), {}, 2],
    ['HTTP/1.0 with keep-alive', ok('a', 'Connection: keep-alive\r\n').replace('1.1', '1.0'), {}, 1],
    ["the request's Connection: close", ok('a'), { headers: { connection: 'close' } }, 2],
  ])('%s decides whether the connection is used again', async (_, bytes, options, connections) => {
    const { url, sockets } = await answering(bytes);
    const client = makeClient();
    await fetchText(client, url, options);
    await fetchText(client, url, options);
    expect(sockets).toHaveLength(connections);
  });

  test("an idle connection is given up by the server's Keep-Alive hint", async () => {
    const { url, sockets } = await answering(ok('a', 'Keep-Alive: timeout=1, max=5\r\n'));
    await fetchText(makeClient({ idleTimeout: 0 }), url);
    expect(await once(sockets[0], 'close')).toEqual([false]);
  });

  test.each([
    ['no HTTP', 'SSH-2.0-OpenSSH\r\n', /start line/],
    ['a head past the limit', ok('', `A: ${'a'.repeat(66_000)}\r\n`), /maxHeaderSize/],
    ['endless interim responses', 'HTTP/1.1 103 Early Hints\r\n\r\n'.repeat(101), /interim/],
    ['an upgrade that was not offered', 'HTTP/1.1 101 Switching Protocols\r\nUpgrade: a\r\n\r\n', /no upgrade/],
  ])('%s is refused, and its connection closed', async (_, bytes, message) => {
    const { url, sockets } = await answering(bytes);
    await expect(makeClient().request(url)).rejects.toThrow(message);
    await closed(sockets[0]);
  });

  test('a declared length past maxBodySize is refused without waiting for the body', async () => {
    const { url } = await answering('HTTP/1.1 200 OK\r\nContent-Length: 300000000\r\n\r\n');
    const client = makeClient({ idleTimeout: 5000 });
    expect(await code(fetchText(client, url))).toBe('ERR_BODY_TOO_LARGE');
    expect(await fetchText(client, url, { method: 'HEAD' })).toBe('');
  });
});

describe('a response before the end of the upload', () => {
  test('is delivered, though the server then resets the connection', async () => {
    const refusal = 'HTTP/1.1 413 Content Too Large\r\nContent-Length: 2\r\n\r\nno';
    const { url } = await scripted((socket) => socket.write(refusal, () => socket.destroy()));
    const response = await makeClient().request(url, { method: 'POST', body: Buffer.alloc(64 * 1024 * 1024) });
    expect([response.status, await response.text()]).toEqual([413, 'no']);
  });

  test('lets the upload go on if it accepts, and the connection is then used again', async () => {
    const { url, sockets } = await answering(ok('taken'));
    const client = makeClient();
    const body = new PassThrough();
    const ended = deferred();
    body.write('start');
    expect(await fetchText(client, url, { method: 'POST', body, onSuccess: ended.resolve })).toBe('taken');
    const rest = textOf(sockets[0].pipe(new PassThrough()));
    body.end('rest');
    await ended;
    await fetchText(client, `${url}/next`);
    await client.close();
    expect(await rest).toMatch(/4\r\nrest\r\n0\r\n\r\nGET \/next /);
  });
});

test('a head that arrives together with bad content still resolves, and reading the body fails', async () => {
  const { url } = await answering(`${CHUNKED}not a size\r\n`);
  const response = await makeClient().request(url);
  expect([response.status, await code(response.text())]).toEqual([200, 'ERR_BAD_MESSAGE']);
});
