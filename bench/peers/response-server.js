// Arguments: the stack, the kind of response, its size in bytes, writes or events, and what it is made from.
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { listenWithNode, listenWithPierhead, serveStack } from '../support/listen.js';
import { sampleText } from '../support/sample-text.js';

const [kind, size, source] = [process.argv[3], Number(process.argv[4]), process.argv[5]];
const ASCII = sampleText(2 ** 20);
const TEXT = source === 'accented' ? ASCII.replaceAll('er', 'é€') : ASCII;

let offset = 0;
function nextText(length) {
  offset = (offset + 7919) % (TEXT.length - length);
  return TEXT.slice(offset, offset + length);
}

const LINES = TEXT.split('\n').slice(0, size);

async function* generateLines() {
  yield* LINES;
}

const SOURCES = {
  readable: () => Readable.from(LINES),
  generator: generateLines,
  'web stream': () => ReadableStream.from(LINES),
  // Any large file will do.
  file: () => createReadStream(process.execPath, { end: size - 1 }),
};

/** The load leaves in the middle of its last requests. */
const ignoreLeaving = () => {};

const PIERHEAD = {
  text: (_request, response) => response.end(nextText(size)),

  json(_request, response) {
    response.headers.put('Content-Type', 'application/json');
    response.end(nextText(size));
  },

  page(_request, response) {
    response.headers.put('Content-Type', 'text/html');
    for (let count = 0; count < size; count++) response.write(nextText(100));
    response.end();
  },

  writes(_request, response) {
    for (const line of LINES) response.write(line);
    response.end();
  },

  stream: (_request, response) => response.stream(SOURCES[source]()),

  pipeline: (_request, response) => pipeline(SOURCES[source](), response.toWritable()).catch(ignoreLeaving),

  pipeTo: (_request, response) => SOURCES[source]().pipeTo(response.toWebStream()).catch(ignoreLeaving),

  async events(_request, response) {
    const events = response.eventStream();
    for (const data of LINES) await events.send({ event: 'record', data });
    events.close();
  },

  async 'paced events'(_request, response) {
    const events = response.eventStream();
    for (const data of LINES) {
      events.send({ event: 'record', data });
      await nextTurn();
    }
    events.close();
  },
};

const openEvents = (response) => response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();

const NODE = {
  text: (request, response) => PIERHEAD.text(request, response),

  json: (_request, response) => response.setHeader('Content-Type', 'application/json').end(nextText(size)),

  page(_request, response) {
    response.setHeader('Content-Type', 'text/html');
    for (let count = 0; count < size; count++) response.write(nextText(100));
    response.end();
  },

  writes: (request, response) => PIERHEAD.writes(request, response),

  stream: (_request, response) => pipeline(SOURCES[source](), response).catch(ignoreLeaving),

  pipeline: (request, response) => NODE.stream(request, response),

  pipeTo: (_request, response) => SOURCES[source]().pipeTo(Writable.toWeb(response)).catch(ignoreLeaving),

  async events(_request, response) {
    openEvents(response);
    for (const data of LINES) if (!response.write(`event: record\ndata: ${data}\n\n`)) await once(response, 'drain');
    response.end();
  },

  async 'paced events'(_request, response) {
    openEvents(response);
    for (const data of LINES) {
      response.write(`event: record\ndata: ${data}\n\n`);
      await nextTurn();
    }
    response.end();
  },
};

const isCompressed = kind === 'json' || kind === 'page';

await serveStack({
  async pierhead() {
    const { compress } = await import('pierhead/handlers');
    return listenWithPierhead(isCompressed ? compress({}, PIERHEAD[kind]) : PIERHEAD[kind], { onError() {} });
  },

  async 'node:http'() {
    if (!isCompressed) return listenWithNode(NODE[kind]);
    const compression = (await import('compression')).default();
    return listenWithNode((request, response) => compression(request, response, () => NODE[kind](request, response)));
  },
});
