// Arguments: the stack, the kind of response, and its size in bytes, writes or events.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { listenWithNode, listenWithPierhead, serveStack } from '../support/listen.js';
import { sampleText } from '../support/sample-text.js';

const [kind, size] = [process.argv[3], Number(process.argv[4])];
const TEXT = sampleText(2 ** 20);

let offset = 0;
function nextText(length) {
  offset = (offset + 7919) % (TEXT.length - length);
  return TEXT.slice(offset, offset + length);
}

const LINES = TEXT.split('\n').slice(0, size);

const PIERHEAD = {
  json(_request, response) {
    response.headers.put('Content-Type', 'application/json');
    response.end(nextText(size));
  },

  page(_request, response) {
    response.headers.put('Content-Type', 'text/html');
    for (let count = 0; count < size; count++) response.write(nextText(100));
    response.end();
  },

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
  json: (_request, response) => response.setHeader('Content-Type', 'application/json').end(nextText(size)),

  page(_request, response) {
    response.setHeader('Content-Type', 'text/html');
    for (let count = 0; count < size; count++) response.write(nextText(100));
    response.end();
  },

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
