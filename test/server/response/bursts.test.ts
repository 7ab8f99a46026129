import { once } from 'node:events';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { cache, compress } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { RUN_SOURCE, startProcess } from '../../support/processes.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

const range = (length) => Array.from({ length }, (_, index) => index);
const eventsUpTo = (count) => range(count).map((number) => `data: ${number}\n\n`);

/** Pieces of many sizes, on both sides of each limit of a batch, that only the response of `seed` has. */
function piecesOf(seed) {
  const sizes = [0, 1, 700, 2048, 2049, 4096, 4097, 30, 30, 9000];
  return range(400).map((index) => Buffer.alloc(index % 50 < 40 ? 900 : sizes[index % 10], `${seed}.${index} `));
}

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test.each([
    ['alone', (handler) => handler],
    ['behind a cache', (handler) => cache({}, handler)],
    ['behind a middleware with a sink', (handler) => compress({}, handler)],
  ])('streams that run together each arrive whole, though some are read late: %s', async (_, wrap) => {
    const { open } = await serve(wrap(({ path }) => new Response(ReadableStream.from(piecesOf(path)))));
    const paths = range(12).map((number) => `/${number}`);
    const late = await Promise.all(paths.slice(0, 3).map((path) => open({ path }).response));
    const read = async ({ body }) => buffer(body);
    const early = await Promise.all(paths.slice(3).map((path) => open({ path }).response.then(read)));
    const bodies = [...(await Promise.all(late.map(read))), ...early];
    expect(bodies.map((bytes, at) => bytes.equals(Buffer.concat(piecesOf(paths[at]))))).toEqual(paths.map(() => true));
  });

  test('a stream may mix text of any script with bytes', async () => {
    const pieces = range(3000).map((index) =>
      index % 7 === 0 ? Buffer.from(`<${index}>`) : '船é🚢'.repeat(index % 90),
    );
    const { request } = await serve(() => new Response(ReadableStream.from(pieces)));
    expect((await request()).text === pieces.join('')).toBe(true);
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
  // An event has 3,008 bytes, and the count may be one batch behind.
  expect(await sent).toBeGreaterThan(330);
  expect(await sent).toBeLessThan(365);
});
