import { SECONDS } from './support/compare.js';
import { comparePeers, LOAD_CORE, startPeer } from './support/processes.js';

const TEXT = 'Hello, world!';

async function against(protocol, names, targets) {
  const origin = await startPeer('peers/client-origin.js', [protocol, TEXT], LOAD_CORE);
  try {
    await comparePeers({
      file: 'peers/client.js',
      names,
      args: [`http://127.0.0.1:${origin.port}`, TEXT],
      measure: (client, isWarmUp) => client.ask({ seconds: isWarmUp ? 1 : SECONDS }),
      peer: names[1],
      unit: 'requests/s',
      ...targets,
    });
  } finally {
    await origin.stop();
  }
}

export default {
  'client HTTP/1.1: 50 in flight, body read as text': () =>
    against('http/1.1', ['pierhead', 'undici Pool.request', 'node:http'], { required: 1.25, aim: 1.6 }),

  'client HTTP/2: 50 in flight, body read as text': () =>
    against('h2c', ['pierhead h2c', 'node:http2'], { required: 2, aim: 4 }),

  'fetch through the dispatcher: 50 in flight, body read as text': () =>
    against('http/1.1', ['fetch, createDispatcher', 'fetch'], { required: 1 }),
};
