import { once } from 'node:events';
import { createServer } from 'node:net';
import { HttpClient } from 'pierhead';
import { reverseProxy } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connectRaw, splitResponses } from '../support/raw-client.js';
import { startServer } from '../support/servers.js';

async function ask(server, line, fields = 'Host: a\r\n') {
  const client = await connectRaw(server.port);
  await client.send(`${line}\r\n${fields}Connection: close\r\n\r\n`);
  return splitResponses(await client.ended)[0];
}

/** Answers each request with `text`, and notes its head in `requests`. */
async function startOrigin(text) {
  const requests = [];
  const origin = createServer((socket) =>
    socket.once('data', (bytes) => {
      requests.push(bytes.toString('latin1'));
      socket.end(text, 'latin1');
    }),
  );
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => origin.close());
  return { url: `http://127.0.0.1:${origin.address().port}`, requests };
}

function newClient(options) {
  const client = new HttpClient(options);
  onTestFinished(() => client.close());
  return client;
}

const OK = 'HTTP/1.1 200 OK';
const sized = (head) => `${head}\r\nConnection: close\r\nContent-Length: 2\r\n\r\nhi`;

describe('the server', () => {
  const handler = ({ target, path, query, url }, response) =>
    response.json([target, path, `${query}`, url.includes('#')]);

  test.each([
    ['/a#frag', ['/a', '/a', '', false]],
    ['/a#frag?b=1', ['/a', '/a', '', false]],
    ['/a?b=1#frag&c=2', ['/a?b=1', '/a', 'b=1', false]],
  ])('serves %s without its fragment, unless it is strict', async (target, seen) => {
    const line = `GET ${target} HTTP/1.1`;
    expect(JSON.parse((await ask(await startServer(handler), line)).body)).toEqual(seen);
    expect(await ask(await startServer({ handler, compliance: 'RFC9112' }), line)).toMatchObject({ status: 400 });
  });

  test('keeps a fragment from an upstream', async () => {
    const { url, requests } = await startOrigin(sized(OK));
    await ask(await startServer(reverseProxy({ client: newClient(), upstreams: [url] })), 'GET /a?b#/../frag HTTP/1.1');
    expect(requests).toEqual([expect.stringMatching(/^GET \/a\?b HTTP\/1\.1\r\n/)]);
    expect(requests[0]).not.toContain('frag');
  });

  test.each(['Host: a\r\n', ''])(
    'takes user information in a target only by name, with the fields %j',
    async (fields) => {
      const line = 'GET http://user:secret@a/b HTTP/1.0';
      const refusal = await ask(await startServer(handler), line, fields);
      expect(refusal).toMatchObject({ status: 400, body: expect.stringContaining('USER_INFO_IN_TARGET') });
      expect(refusal.body).not.toContain('secret');
      const lenient = await startServer({ handler, compliance: 'SERVER_DEFAULT,USER_INFO_IN_TARGET' });
      expect(JSON.parse((await ask(lenient, line, fields)).body)[0]).toBe('http://a/b');
    },
  );
});

describe('the client', () => {
  const IRREGULAR = [
    [`${OK}\r\nX-A: b\r\n\tc`, 'OK', 'b c'],
    ['HTTP/1.1 200 O\x01K\r\nX-A: b', 'O K', 'b'],
    ['HTTP/2.0 200 OK\r\nX-A: b', 'OK', 'b'],
    [`${OK}\r\nX-A: b\x01c`, 'OK', 'b\x01c'],
  ];

  test.each(IRREGULAR)('reads %j, unless it is strict', async (head, reason, value) => {
    const { url } = await startOrigin(sized(head));
    const response = await newClient().request(url);
    expect([response.reason, response.headers.get('x-a'), await response.text()]).toEqual([reason, value, 'hi']);
    await expect(newClient({ compliance: 'RFC9112' }).request(url)).rejects.toMatchObject({ code: 'ERR_BAD_MESSAGE' });
  });

  test.each(IRREGULAR)('of a reverse proxy passes %j on in strict form', async (head, reason, value) => {
    const { url } = await startOrigin(sized(head));
    const proxy = await startServer(reverseProxy({ client: newClient(), upstreams: [url] }));
    const response = await newClient({ compliance: 'RFC9112' }).request(proxy.url);
    const expected = [reason, value.replace('\x01', ' '), 'hi'];
    expect([response.reason, response.headers.get('x-a'), await response.text()]).toEqual(expected);
  });

  test('goes on working after a cookie with a control character', async () => {
    const { url, requests } = await startOrigin(sized(`${OK}\r\nSet-Cookie: a=\x01b\r\nSet-Cookie: c=d`));
    const client = newClient({ cookieJar: true });
    for (let count = 0; count < 2; count++) await (await client.request(url)).text();
    expect(requests[1]).toContain('Cookie: c=d\r\n');
  });

  test.each([
    ['REPEATED_CHUNKED', `${OK}\r\nTransfer-Encoding: chunked, chunked\r\n\r\n2`],
    ['TRANSFER_ENCODING_IN_HTTP_1_0', 'HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2'],
    ['MALFORMED_CHUNK_EXTENSION', `${OK}\r\nTransfer-Encoding: chunked\r\n\r\n2;`],
  ])('refuses %s, unless it is named', async (violation, start) => {
    const { url } = await startOrigin(`${start}\r\nhi\r\n0\r\n\r\n`);
    const read = async (compliance) => (await newClient({ compliance }).request(url)).text();
    await expect(read()).rejects.toMatchObject({ violation });
    expect(await read(`CLIENT_DEFAULT,${violation}`)).toBe('hi');
  });
});
