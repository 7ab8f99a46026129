import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { ALL, CALLING, SERVING } from './cells.js';
import { DOWNLOAD, drain, meter, noise, trickle, UPLOAD } from './flows.js';
import { heldInBuffers } from './held-memory.js';

const SINGLE_BYTES = 400;
const NEIGHBOUR_SIZE = 40_000;

describe.each([
  ...SERVING.map((cell) => ({ ...cell, incoming: UPLOAD })),
  ...CALLING.map((cell) => ({ ...cell, incoming: DOWNLOAD })),
])('$title', ({ start, incoming }) => {
  test('single bytes that wait unread do not hold the buffers in which they arrived', async () => {
    const { carry } = await incoming.flow(start);
    const [sent, neighbourRead, measured] = [meter(), meter(), deferred()];
    const [hasBegun, turns] = [deferred(), Array.from({ length: SINGLE_BYTES + 1 }, deferred)];

    async function* singleBytes() {
      let index = 0;
      for await (const byte of trickle(SINGLE_BYTES)) {
        yield sent.pass(byte);
        await turns[index++];
      }
      await measured;
    }
    async function* neighbour() {
      for (const turn of turns) {
        turn.resolve();
        yield noise(NEIGHBOUR_SIZE);
        await nextTurn();
      }
    }
    const unread = carry(singleBytes(), async (chunks) => {
      hasBegun.resolve();
      await measured;
      return drain(chunks);
    });
    await hasBegun;
    const before = await heldInBuffers();
    await carry(neighbour(), (chunks) => drain(chunks, neighbourRead));
    const held = (await heldInBuffers()) - before;
    measured.resolve();

    expect(await unread).toEqual(sent.result());
    expect(neighbourRead.count).toBe(turns.length * NEIGHBOUR_SIZE);
    expect(held).toBeLessThan((SINGLE_BYTES * NEIGHBOUR_SIZE) / 5);
  });
});

describe.each(ALL)('$title', ({ start }) => {
  test('cancelled long polls give up their streams and connections', async () => {
    // More in all than a session has streams, or a pool has connections.
    const [rounds, atOnce] = [4, 40];
    let arrived;
    const { send, ask } = await start(async ({ target, onSent }) => {
      if (target !== '/poll') return { body: 'free' };
      arrived();
      await new Promise(onSent);
      return { body: 'too late' };
    });
    for (let round = 0; round < rounds; round++) {
      const allArrived = deferred();
      let count = 0;
      arrived = () => ++count === atOnce && allArrived.resolve();
      const controllers = Array.from({ length: atOnce }, () => new AbortController());
      const polls = controllers.map(({ signal }) => send('/poll', { signal }));
      await Promise.race([allArrived, ...polls]);
      expect(count).toBe(atOnce);
      for (const controller of controllers) controller.abort();
      await Promise.allSettled(polls);
    }
    expect((await ask('/')).text).toBe('free');
  });
});
