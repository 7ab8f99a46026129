import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

const stateOf = (continuation) =>
  ['Initial', 'Suspended', 'Resumed', 'Expired'].filter((name) => continuation[`is${name}`]).join('+');

/** Runs `first` on the initial dispatch, and answers a later one with the state. */
const twoStep = (first) => (request, response) =>
  request.continuation.isInitial ? first(request, response) : response.end(stateOf(request.continuation));

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('resume() dispatches once more, with the attributes, body and async context of the request', async () => {
    const storage = new AsyncLocalStorage();
    const parked = deferred();
    const states = [];
    const { request } = await serve(async (request, response) => {
      states.push(stateOf(request.continuation));
      const body = await request.text();
      if (request.continuation.isInitial) return storage.run('own', () => parked.resolve(request.suspend()));
      response.end(`${body} ${request.attributes.get('news')} ${storage.getStore()}`);
    });
    const answer = request('/', { body: 'body' });
    const continuation = await parked;
    expect(stateOf(continuation)).toBe('Initial+Suspended');
    continuation.attributes.set('news', 'ahoy');
    storage.run('other', () => continuation.resume());
    continuation.resume();
    continuation.complete();
    expect(stateOf(continuation)).toBe('Initial+Suspended+Resumed');
    expect((await answer).text).toBe('body ahoy own');
    continuation.resume();
    expect(states).toEqual(['Initial', 'Resumed']);
  });

  test.each([
    ['resume', 'first Resumed'],
    ['complete', 'first '],
  ])('%s() before the handler returns waits for it', async (call, text) => {
    const { request } = await serve(
      twoStep(async (request, response) => {
        request.suspend()[call]();
        await new Promise((resolve) => setTimeout(resolve, 10));
        await response.write('first ');
      }),
    );
    expect((await request()).text).toBe(text);
  });

  test('complete() ends the wrapper that the handler wrote to', async () => {
    const { request } = await serve((request, response) => {
      const wrapper = response.wrap({ write: (text) => response.write(text), end: () => response.end('!') });
      wrapper.write('ahoy');
      request.suspend().complete();
    });
    expect((await request()).text).toBe('ahoy!');
  });

  test('a timeout tells the listeners and dispatches as expired, again and again', async () => {
    const heard = [];
    const completed = deferred();
    const { request } = await serve((request, response) => {
      const { continuation } = request;
      if (heard.length === 2) return response.end(stateOf(continuation));
      const listener = {
        onTimeout: (each) => heard.push(stateOf(each)),
        onComplete: (_, error) => completed.resolve(error),
      };
      if (continuation.isInitial) continuation.addListener(listener);
      request.suspend({ timeout: 5 });
      expect(continuation.isExpired).toBe(false);
    });
    expect((await request()).text).toBe('Expired');
    expect([heard, await completed]).toEqual([['Initial+Suspended+Expired', 'Suspended+Expired'], undefined]);
  });

  test('a timeout listener can complete instead', async () => {
    const { request } = await serve(
      twoStep((request, response) => {
        const onTimeout = (continuation) => {
          response.status = 204;
          continuation.complete();
        };
        request.suspend({ timeout: 5 }).addListener({ onTimeout });
      }),
    );
    expect((await request()).status).toBe(204);
  });

  test('a suspended request outlasts idleTimeout', async () => {
    const { request } = await serve({
      idleTimeout: 500,
      handler: twoStep((request) => request.suspend({ timeout: 1100 })),
    });
    expect((await request()).text).toBe('Expired');
  });

  test('a client that leaves completes it, with no further dispatch', async () => {
    const parked = deferred();
    const { open } = await serve(twoStep((request) => parked.resolve(request.suspend({ timeout: 0 }))));
    const call = open();
    const continuation = await parked;
    call.cancel();
    const error = await new Promise((resolve) =>
      continuation.addListener({ onComplete: (_, error) => resolve(error) }),
    );
    continuation.resume();
    expect([error instanceof Error, stateOf(continuation)]).toEqual([true, 'Initial']);
  });

  test('a server that stops expires it', async () => {
    const parked = deferred();
    const { request, server } = await serve(twoStep((request) => parked.resolve(request.suspend({ timeout: 0 }))));
    const answer = request();
    await parked;
    await server.stop();
    expect((await answer).text).toBe('Expired');
  });

  test('undispatch() leaves the handler, and calls out of turn are refused', async () => {
    const { request } = await serve(
      twoStep(async (request, response) => {
        expect(() => request.continuation.resume()).toThrow('must come after suspend()');
        expect(() => request.suspend({ timeOut: 1 })).toThrow('Did you mean "timeout"');
        expect(() => request.continuation.addListener({ onExpired() {} })).toThrow('no option "onExpired"');
        request.suspend().resume();
        expect(() => request.suspend()).toThrow('suspended already');
        request.continuation.undispatch();
        response.end('not reached');
      }),
    );
    expect((await request()).text).toBe('Resumed');
  });
});
