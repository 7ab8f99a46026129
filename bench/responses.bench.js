import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

/** `kind`, `size` and `source` choose the response, as in peers/response-server.js. */
function respond(kind, size, { fields, source = '', ...comparison } = {}) {
  return comparePeers({
    file: 'peers/response-server.js',
    names: ['pierhead', 'node:http'],
    args: [kind, `${size}`, source],
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/items/`, { isWarmUp, connections: 16, fields }),
    peer: 'node:http',
    unit: 'requests/s',
    required: 1,
    ...comparison,
  });
}

const GZIP = { fields: { 'Accept-Encoding': 'gzip' } };

export default {
  'compress: 2 kB of changing JSON, beside compression': () => respond('json', 2000),

  'compress: 100 kB of changing JSON, beside compression': () => respond('json', 100_000),

  'compress: 10 kB of changing JSON with gzip, beside compression': () => respond('json', 10_000, GZIP),

  'compress: 200 writes of a page, beside compression': () => respond('page', 200, GZIP),

  'response: 100 kB of text': () => respond('text', 100_000),

  'response: 100 kB of accented text': () => respond('text', 100_000, { source: 'accented' }),

  'response: 500 lines, each written without a wait': () => respond('writes', 500),

  'response: 500 lines from a Readable': () => respond('stream', 500, { source: 'readable' }),

  'response: 10 lines from a Readable': () => respond('stream', 10, { source: 'readable' }),

  'response: 500 lines from a generator': () => respond('stream', 500, { source: 'generator' }),

  'response: 500 lines from a web stream': () => respond('stream', 500, { source: 'web stream' }),

  'response: 500 lines through toWritable()': () => respond('pipeline', 500, { source: 'readable' }),

  'response: 500 lines through toWebStream()': () => respond('pipeTo', 500, { source: 'web stream' }),

  'response: 4 MB from a file stream': () => respond('stream', 4_000_000, { source: 'file' }),

  'event stream: 1,000 events in a loop': () => respond('events', 1000),

  'event stream: 100 events, one for each turn of the event loop': () => respond('paced events', 100),
};
