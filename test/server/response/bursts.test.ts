import { once } from 'node:events';
import { get } from 'node:http';
import { PassThrough, Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { HttpClient } from 'pierhead';
import { cache, compress } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RUN_SOURCE, startProcess } from '../../support/processes.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

const range = (length) => Array.from({ length }, (_, index) => index);
const eventsUpTo = (count) => range(count).map((number) => `data: ${number}\n\n`);

/** Pieces of many sizes, on both sides of each limit of a batch, that only the response of `seed` has. */
function piecesOf(seed) {
  const sizes = [0, 1, 700, 2048, 2049, 4096, 4097, 30, 30, 20_000];
  return range(400).map((index) => Buffer.alloc(index % 50 < 40 ? 900 : sizes[index % 10], `${seed}.${index} `));
}

/** Gives each piece in the same memory. */
async function* inOneBuffer(pieces) {
  const buffer = Buffer.alloc(Math.max(...pieces.map(({ length }) => length)));
  for (const piece of pieces) yield buffer.subarray(0, piece.copy(buffer));
}

async function* generate(pieces) {
  yield* pieces;
}

const WAYS_TO_WRITE = {
  'a Fetch Response': (pieces) => new Response(ReadableStream.from(pieces)),
  'a generator': (pieces, response) => response.stream(generate(pieces)),
  'a generator that reuses its buffer': (pieces, response) => response.stream(inOneBuffer(pieces)),
  'a web stream': (pieces, response) => response.stream(ReadableStream.from(pieces)),
  'a Readable': (pieces, response) => response.stream(Readable.from(pieces)),
  'toWritable()': (pieces, response) => pipeline(Readable.from(pieces), response.toWritable()),
  async 'toWebStream(), reusing a buffer'(pieces, response) {
    const writer = response.toWebStream().getWriter();
    for await (const piece of inOneBuffer(pieces)) await writer.write(piece);
    await writer.close();
  },
  async 'writes that are awaited together'(pieces, response) {
    await Promise.all(pieces.map((piece) => response.write(piece)));
    response.end();
  },
};

const WRAPPERS = {
  alone: (handler) => handler,
  'behind a cache': (handler) => cache({}, handler),
  'behind a sink': (handler) => compress({}, handler),
};

const MIXES = Object.keys(WAYS_TO_WRITE).flatMap((way) => Object.keys(WRAPPERS).map((wrapper) => [way, wrapper]));

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test.each(MIXES)(
    'responses that run together arrive whole, though some are read late: %s, %s',
    async (way, wrapper) => {
      const { open } = await serve(
        WRAPPERS[wrapper](({ path }, response) => WAYS_TO_WRITE[way](piecesOf(path), response)),
      );
      const paths = range(5).map((number) => `/${number}`);
      const late = await Promise.all(paths.slice(0, 2).map((path) => open({ path }).response));
      const read = async ({ body }) => buffer(body);
      const early = await Promise.all(paths.slice(2).map((path) => open({ path }).response.then(read)));
      const bodies = [...(await Promise.all(late.map(read))), ...early];
      expect(bodies.map((bytes, at) => bytes.equals(Buffer.concat(piecesOf(paths[at]))))).toEqual(
        paths.map(() => true),
      );
    },
  );

  test('the writes of a burst resolve in order, and reject if the response is broken off first', async () => {
    const [order, outcomes] = [[], deferred()];
    const { request } = await serve(async (_request, response) => {
      const pieces = piecesOf('').slice(0, 100);
      await Promise.all(pieces.map((piece, index) => response.write(piece).then(() => order.push(index))));
      response.write('a');
      response.abort(new Error('Aground'));
      outcomes.resolve(Promise.allSettled([response.write('b'), response.write('c')]));
    });
    await expect(request()).rejects.toThrow();
    expect(order).toEqual(range(100));
    expect((await outcomes).map(({ reason }) => reason.message)).toEqual(['Aground', 'Aground']);
  });

  test('of a burst, only the write that passes Content-Length is refused for it', async () => {
    const outcome = deferred();
    const handler = (request, response) => {
      request.addCompletionListener(() => {});
      response.headers.put('Content-Length', 3);
      for (const piece of 'abc') response.write(piece);
      outcome.resolve(response.write('d').catch(({ message }) => [message, response.sent().bytesWritten]));
      response.write('e');
    };
    const { request } = await serve({ handler, onError() {} });
    await request().catch(() => {});
    expect(await outcome).toEqual(['Content-Length is 3, but the content has at least 4 bytes', 3]);
  });

  test('a generator that fails after an empty piece can still be answered for', async () => {
    async function* failing() {
      yield '';
      throw new Error('Aground');
    }
    const { request } = await serve((_request, response) =>
      response.stream(failing()).catch(({ message }) => response.end(message)),
    );
    expect(await request()).toMatchObject({ status: 200, text: 'Aground' });
  });

  test('a write to toWebStream() that passes Content-Length rejects with that error', async () => {
    const outcome = deferred();
    const handler = async (_request, response) => {
      response.headers.put('Content-Length', 3);
      const writer = response.toWebStream().getWriter();
      await writer.write('ab');
      outcome.resolve(writer.write('cd').catch(({ code }) => code));
    };
    const { request } = await serve({ handler, onError() {} });
    await expect(request()).rejects.toThrow();
    expect(await outcome).toBe('ERR_CONTENT_LENGTH_MISMATCH');
  });

  test('a source is cancelled as soon as a sink refuses a piece', async () => {
    const source = new PassThrough();
    const refusal = new Error('Full');
    const errors = [];
    const write = async (piece) => {
      if (`${piece}` === 'b') throw refusal;
    };
    const handler = (_request, response) => response.wrap({ write, end() {} }).stream(source);
    const { request } = await serve({ handler, onError: (error) => errors.push(error) });
    for (const piece of 'ab') source.write(piece);
    expect((await request()).status).toBe(500);
    expect([source.errored, errors]).toEqual([refusal, [refusal]]);
  });

  test('a stream may mix text of any script with bytes', async () => {
    const pieces = range(3000).map((index) =>
      index % 7 === 0 ? Buffer.from(`<${index}>`) : '船é🚢'.repeat(index % 90),
    );
    const { request } = await serve(() => new Response(ReadableStream.from(pieces)));
    expect((await request()).text === pieces.join('')).toBe(true);
  });

  test('long text of any script keeps its place among short pieces', async () => {
    const long = [20_000, 40_000, 1_300_000].flatMap((length) =>
      ['ab', 'é船\ud800'].map((text) => text.repeat(length / 2)),
    );
    const pieces = long.flatMap((text, index) => [`<${index}`, '>', text]);
    const { request } = await serve((_request, response) => {
      for (const piece of pieces) response.write(piece);
      response.end(long[4]);
    });
    expect((await request()).bytes.equals(Buffer.from(pieces.join('') + long[4]))).toBe(true);
  });

  test('events keep their order among writes to the response itself', async () => {
    const { request } = await serve(async (_request, response) => {
      const events = response.eventStream();
      for (const number of range(2000)) {
        if (number % 100 === 99) response.write(`data: ${number}\n\n`);
        else await events.send({ data: `${number}` });
      }
      response.end();
    });
    expect((await request()).text === eventsUpTo(2000).join('')).toBe(true);
  });

  test('the end of a burst does not wait for more', async () => {
    const { open } = await serve(async (_request, response) => {
      const events = response.eventStream({ heartbeat: 0 });
      for (const number of range(200)) await events.send({ data: `${number}` });
    });
    let text = '';
    for await (const bytes of (await open().response).body) {
      text += bytes;
      if (text.endsWith('data: 199\n\n')) break;
    }
    expect(text).toBe(eventsUpTo(200).join(''));
  });
});

test('stream() heeds the backpressure of another destination of its source', async () => {
  const source = Readable.from(range(1000).map(() => Buffer.alloc(1000)));
  let mostWaiting = 0;
  const slow = new Writable({
    highWaterMark: 2000,
    write(_piece, _encoding, done) {
      mostWaiting = Math.max(mostWaiting, slow.writableLength);
      setImmediate(done);
    },
  });
  const { url } = await startServer((_request, response) => {
    source.pipe(slow);
    return response.stream(source);
  });
  expect((await (await fetch(url)).arrayBuffer()).byteLength).toBe(1_000_000);
  expect(mostWaiting).toBeLessThan(10_000);
});

test.each(['http/1.1', 'h2c'])(
  "a client's upload of many pieces from one buffer arrives whole over %s",
  async (protocol) => {
    const { url } = await startServer(async (request, response) => response.end(await request.bytes()));
    const client = new HttpClient({ protocols: [protocol] });
    onTestFinished(() => client.close());
    const pieces = piecesOf('up');
    const response = await client.request(url, { method: 'POST', body: inOneBuffer(pieces) });
    expect(Buffer.concat(pieces).equals(await response.bytes())).toBe(true);
  },
);

test('the events of a burst leave before a failure breaks the response off', async () => {
  const handler = async (_request, response) => {
    const events = response.eventStream();
    for (const number of range(200)) await events.send({ data: `${number}` });
    throw new Error('Aground');
  };
  const client = await connectRaw((await startServer({ handler, onError() {} })).port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await client.ended;
  expect(client.received.match(/data: \d+\n\n/g)).toEqual(eventsUpTo(200));
  expect(client.received).not.toMatch(/\r\n0\r\n\r\n$/);
});

test('the events of a burst survive process.exit()', async () => {
  const source = `
    import { Server } from 'pierhead';
    const server = new Server({
      async handler(request, response) {
        const events = response.eventStream();
        for (let number = 0; number < 200; number++) await events.send({ data: String(number) });
        process.exit();
      },
    });
    await server.start();
    console.log(server.url);`;
  const program = startProcess(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', source]);
  const [url] = await program.waitFor(/http:\S+(?=\n)/);
  const [body] = await once(get(url), 'response');
  let text = '';
  body.on('data', (bytes) => {
    text += bytes;
  });
  await once(body, 'error');
  expect(text).toBe(eventsUpTo(200).join(''));
});

test('maxBufferedSize counts the bytes of a burst, and not its characters', async () => {
  const sent = deferred();
  const { port } = await startServer(async (_request, response) => {
    const events = response.eventStream({ maxBufferedSize: 1_000_000 });
    for (const _ of range(10)) await events.comment('');
    let count = 0;
    for (; events.isOpen; count++) events.send({ data: '船'.repeat(1000) });
    sent.resolve(count);
  });
  await (await connectRaw(port)).send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  // Each has 3,008 bytes. One passes the limit, and the next one finds that.
  expect(await sent).toBe(334);
});
