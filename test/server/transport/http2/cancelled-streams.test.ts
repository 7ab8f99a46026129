// A stream that the client has reset counts against maxRemoteStreams while its handler may be working, and no longer.
import { expect, test } from 'vitest';
import { FramePeer, get, PREFACE, reset, settings } from '../../../http2/frame-peer.js';
import { dial } from '../../../http2/sessions.js';
import { skipTime } from '../../../support/clock.js';
import { deferred, startServer } from '../../../support/servers.js';

const IDS = Array.from({ length: 128 }, (_, index) => 2 * index + 1);

/** Cancels 128 requests that `poll` has, and returns a function that makes another on the same connection. */
async function cancelPolls(poll, options) {
  const allArrived = deferred();
  let count = 0;
  const server = await startServer({
    ...options,
    handler(request, response) {
      if (request.path !== '/poll') return response.end();
      if (++count === IDS.length) allArrived.resolve();
      return poll(request);
    },
  });
  const peer = new FramePeer(dial(server.port));
  peer.send(PREFACE, settings(), ...IDS.map((id) => get(id, '/poll')));
  await allArrived;
  peer.send(...IDS.map((id) => reset(id)));
  let id = IDS.at(-1);
  return async () => {
    id += 2;
    peer.send(get(id));
    return Promise.any([
      peer.response(id).then(({ status }) => status),
      peer.first('RST_STREAM', id).then(() => 'refused'),
    ]);
  };
}

test.each([
  ['has returned and listens for completion', (request) => request.addCompletionListener(() => {}), {}, 1000],
  ['has returned and listens for nothing', () => {}, {}, 75_000],
  ['never settles', () => new Promise(() => {}), { idleTimeout: 20_000 }, 20_000],
  ['never settles, with no idleTimeout,', () => new Promise(() => {}), { idleTimeout: 0 }, 75_000],
])('a handler that %s holds its slot for a limited time', async (_, poll, options, limit) => {
  const request = await cancelPolls(poll, options);
  expect(await request()).toBe('refused');
  await skipTime(limit * 0.6);
  if (limit > 1000) expect(await request()).toBe('refused');
  await skipTime(limit * 0.4);
  expect(await request()).toBe(200);
});

test('a handler that settles on completion frees its slot', async () => {
  const request = await cancelPolls((poll) => new Promise((resolve) => poll.addCompletionListener(() => resolve())));
  // This one may be in the same read as the resets.
  await request();
  expect(await request()).toBe(200);
});
