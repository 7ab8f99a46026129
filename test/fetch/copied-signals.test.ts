import { once } from 'node:events';
import { fetchHandler } from 'pierhead/fetch';
import { describe, expect, test } from 'vitest';
import { canAbortCopies } from '../../src/fetch/copied-signals.js';
import { PROTOCOLS } from '../support/protocols.js';
import { deferred } from '../support/servers.js';

const copiesOf = (request) => [request.clone(), new Request(request), new Request(request.url, request)];

test('on this Node, a Request needs no signal for its copies to abort', () => {
  expect(canAbortCopies()).toBe(true);
});

describe.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))('when the client leaves, over $name', ({ serve }) => {
  test('earlier and later copies abort with the reason of the original', async () => {
    const arrived = deferred();
    const { open } = await serve(fetchHandler((request) => new Promise(() => arrived.resolve(request))));
    const call = open();
    call.upload.end();
    const request = await arrived;
    const earlier = copiesOf(request);
    expect(earlier.map(({ signal }) => signal.aborted)).toEqual([false, false, false]);
    call.cancel();
    await once(request.signal, 'abort');
    for (const { signal } of [...earlier, ...copiesOf(request)]) expect(signal.reason).toBe(request.signal.reason);
  });

  test('fetch(request) rejects', async () => {
    const [fetching, fetched] = [deferred(), deferred()];
    const handler = fetchHandler((request) => {
      if (request.headers.has('x-again')) return new Promise(fetching.resolve);
      const headers = { 'x-again': '1' };
      return fetch(request, { headers }).catch((error) => new Promise(() => fetched.resolve([error, request])));
    });
    const call = (await serve(handler)).open();
    call.upload.end();
    await fetching;
    call.cancel();
    const [error, request] = await fetched;
    expect(error).toBe(request.signal.reason);
  });
});
