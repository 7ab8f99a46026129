import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

function underLoad(path, body, comparison) {
  return comparePeers({
    file: 'peers/hono-server.js',
    names: ['pierhead, replaceGlobals', 'pierhead', '@hono/node-server', '@hono, globals kept'],
    measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}${path}`, { isWarmUp, body }),
    peer: '@hono/node-server',
    unit: 'requests/s',
    required: 1,
    ...comparison,
  });
}

const USER = '{"name":"Ada","tags":["a","b"]}';
const WITH_NODE_CLASSES = { names: ['pierhead', '@hono, globals kept'], peer: '@hono, globals kept' };

export const targets = {
  "Hono with Node's own Request and Response: GET": () =>
    underLoad('/users/42', undefined, { ...WITH_NODE_CLASSES, required: 1.1, aim: 1.5 }),
};

export default {
  'Hono: GET, a routed JSON answer': () => underLoad('/users/42'),

  'Hono: POST, reading a header and JSON': () => underLoad('/users', USER),

  "Hono with Node's own Request and Response: POST": () => underLoad('/users', USER, WITH_NODE_CLASSES),

  "Hono with Node's own Request and Response: a stream of 50 pieces of 1 KiB": () =>
    underLoad('/stream', undefined, WITH_NODE_CLASSES),
};
