import { secondsOf } from './support/compare.js';
import { comparePeers, withLoad } from './support/processes.js';

const TEXT = 'Hello, world!';

function against(protocol, names, { form = 'options', ...comparison }) {
  const compareClients = (origin) =>
    comparePeers({
      file: 'peers/client.js',
      names,
      args: [`http://127.0.0.1:${origin.port}`, TEXT, form],
      measure: (client, isWarmUp) => client.ask({ seconds: secondsOf(isWarmUp) }),
      peer: names[1],
      unit: 'requests/s',
      ...comparison,
    });
  return withLoad('peers/client-origin.js', compareClients, [protocol, TEXT]);
}

/** Node's fetch has much code to compile. */
const fetching = (form, comparison, ...others) =>
  against('http/1.1', ['pierhead/fetch', 'fetch', ...others], { form, warmUps: 2, ...comparison });

export const targets = {
  'client HTTP/1.1: 50 in flight, body read as text': () =>
    against('http/1.1', ['pierhead', 'undici Pool.request', 'node:http'], { required: 1.4, aim: 2 }),

  'fetch: a URL with options, reading a header and the text': () =>
    fetching('options', { required: 5, aim: 12 }, 'fetch, createDispatcher'),
};

export default {
  'client HTTP/2: 50 in flight, body read as text': () =>
    against('h2c', ['pierhead h2c', 'node:http2'], { required: 1 }),

  'fetch: with a signal': () => fetching('signal', { required: 1 }),

  'fetch: with a Request that has a body': () => fetching('request', { required: 1 }),

  'fetch: with a streamed request body': () => fetching('upload', { required: 1 }),

  'fetch: reading the body as a stream': () => fetching('download', { required: 1 }),
};
