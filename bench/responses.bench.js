import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

/** `kind` and `size` choose the response, as in peers/response-server.js. */
function respond(kind, size, { fields, ...comparison } = {}) {
  return comparePeers({
    file: 'peers/response-server.js',
    names: ['pierhead', 'node:http'],
    args: [kind, `${size}`],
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

  'event stream: 1,000 events in a loop': () => respond('events', 1000),

  'event stream: 100 events, one for each turn of the event loop': () => respond('paced events', 100),
};
