import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

function underLoad(path, body) {
  return comparePeers({
    file: 'peers/hono-server.js',
    names: ['pierhead, replaceGlobals', 'pierhead', '@hono/node-server', 'the same, globals kept'],
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}${path}`, { isWarmUp, body }),
    peer: '@hono/node-server',
    unit: 'requests/s',
    required: 1.2,
  });
}

export default {
  'Hono: GET, a routed JSON answer': () => underLoad('/users/42'),

  'Hono: POST, reading a header and JSON': () => underLoad('/users', '{"name":"Ada","tags":["a","b"]}'),
};
