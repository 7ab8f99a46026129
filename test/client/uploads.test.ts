import { createReadStream } from 'node:fs';
import { access } from 'node:fs/promises';
import net from 'node:net';
import { Stream } from 'node:stream';
import FormStream from 'form-data';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { andH3, code, H2C, HTTP1, listen, makeClient, scripted, TCP_PEERS } from './peers.js';

/** A body that calls `act` after its first piece, and writes its second before the client can read again. */
async function* interruptedBy(ready, act) {
  yield 'first';
  const socket = await ready;
  // It resumes where the event loop has just polled, and the client writes before the next poll.
  await access('.');
  act(socket);
  yield Buffer.alloc(1 << 20);
}

describe.each(TCP_PEERS)('an upload to $name', ({ serve, protocols }) => {
  test('gets the 413 that a reset follows', async () => {
    let held: Buffer[] | undefined;
    const { port, url, sockets } = await serve((request, response) => {
      held = [];
      request.on('error', () => {});
      const session = request.stream?.session;
      response.writeHead(413, session ? {} : { connection: 'close' }).end('too large');
      session?.close();
    });
    // Holds the answer back until it is whole, so that it and the reset arrive between two writes of the client.
    const answered = deferred();
    const relay = await listen(
      net.createServer({ noDelay: true }, (socket) => {
        const upstream = socket.pipe(net.connect(port, '127.0.0.1')).on('error', () => {});
        upstream.on('data', (bytes) => (held ? held.push(bytes) : socket.write(bytes)));
        upstream.on('end', () => answered.resolve(socket));
      }),
    );
    const body = interruptedBy(answered, (socket) => {
      socket.write(Buffer.concat(held));
      socket.resetAndDestroy();
    });
    const response = await makeClient({ protocols }).request(url.replace(port, relay.port), { method: 'POST', body });
    expect([response.status, await response.text(), sockets.length]).toEqual([413, 'too large', 1]);
  });
});

describe('a reset during an upload', () => {
  async function resetAfter(answer) {
    const accepted = deferred();
    const { url } = await scripted(accepted.resolve);
    const body = interruptedBy(accepted, (socket) => {
      socket.write(answer);
      socket.resetAndDestroy();
    });
    return makeClient().request(url, { method: 'POST', body });
  }

  test('without an answer is the cause of the failure', async () => {
    await expect(resetAfter('')).rejects.toMatchObject({
      code: 'ERR_CONNECTION_CLOSED',
      cause: { code: 'ECONNRESET' },
    });
  });

  test.each(['', 'Content-Length: 100\r\n'])('does not pass for the end of a body (%j)', async (framing) => {
    const response = await resetAfter(`HTTP/1.1 413 Too Large\r\n${framing}\r\ntoo la`);
    expect([response.status, await code(response.text())]).toEqual([413, 'ERR_RESPONSE_TRUNCATED']);
  });
});

describe.each(andH3(HTTP1, H2C))('an old-style stream sent to $name', ({ serve }) => {
  const echo = (request, response) => {
    const { 'content-type': type = 'none', 'content-length': length = 'none' } = request.headers;
    request.on('error', () => {}).pipe(response.writeHead(200, { 'content-type': type, 'x-length': length }));
  };
  async function post(body, headers?) {
    const response = await (await serve(echo)).request('/', { method: 'POST', body, headers });
    const bytes = await response.bytes();
    const form = () => new Response(bytes, { headers: response.headers.toHeaders() }).formData();
    return { bytes, form, length: response.headers.get('x-length') };
  }

  test('a form of the form-data package has its type and length', async () => {
    const body = new FormStream();
    body.append('name', 'café');
    body.append('count', 3);
    const { bytes, form, length } = await post(body);
    expect([...(await form())]).toEqual([
      ['name', 'café'],
      ['count', '3'],
    ]);
    expect(length).toBe(`${bytes.length}`);
  });

  test('one with a file is streamed, also with the headers that the package suggests', async () => {
    const body = new FormStream();
    body.append('file', createReadStream('LICENSE'));
    const { form, length } = await post(body, body.getHeaders());
    expect(await (await form()).get('file').text()).toContain('MIT');
    expect(length).toBe('none');
  });

  test('a file that cannot be read fails the request', async () => {
    const body = new FormStream();
    body.append('file', createReadStream('no such file'));
    expect(await code(post(body))).toBe('ENOENT');
  });

  test('one that emits before there is a connection loses nothing', async () => {
    const { text } = await serve(echo);
    const body = Object.assign(new Stream(), { readable: true });
    const echoed = text('/', { method: 'POST', body });
    for (const piece of ['one ', Buffer.from('two')]) body.emit('data', piece);
    body.emit('end');
    expect(await echoed).toBe('one two');
  });

  test('one that closes before its end fails the request', async () => {
    const { text } = await serve(echo);
    const body = Object.assign(new Stream(), { readable: true });
    const echoed = text('/', { method: 'POST', body });
    body.emit('data', 'one');
    body.emit('close');
    expect(await code(echoed)).toBe('ERR_STREAM_PREMATURE_CLOSE');
  });
});
