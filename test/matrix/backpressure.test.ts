import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { ALL } from './cells.js';
import { bulk, DOWNLOAD, meter, trickle, UPLOAD } from './flows.js';
import { heldInBuffers } from './held-memory.js';

/** More than a queue of content takes, so that some wait below it. */
const SINGLE_BYTES = 1200;
const ON_OFFER = 256 * 2 ** 20;
/** What waits in the system's socket buffers does not count. */
const MOST_HELD = 8 * 2 ** 20;
/** Each HTTP/2 connection on the way may also hold this, once its window has grown. */
const SESSION_WINDOW = 16 * 2 ** 20;
/** In this many turns of the event loop, a sender that is not held back delivers far more than that. */
const STALLED_TURNS = 200;

async function waitTurns(count) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
}

describe.each(ALL)('$title', ({ start, way, wire }) => {
  const sessions = [wire.protocol, way.upstreamProtocol].filter((protocol) => protocol?.startsWith('h2')).length;

  test.each([UPLOAD, DOWNLOAD])('$name that begins in single bytes waits for a slow reader', async ({ flow }) => {
    const { carry } = await flow(start);
    const [sent, received, trickled] = [meter(), meter(), deferred()];
    const before = await heldInBuffers();
    let held;

    async function* source() {
      for await (const byte of trickle(SINGLE_BYTES)) yield sent.pass(byte);
      trickled.resolve();
      for (const bytes of bulk(ON_OFFER)) {
        if (held !== undefined) return;
        // A copy, so that a queue on the sending side shows too.
        yield sent.pass(Buffer.from(bytes));
      }
    }
    async function readSlowly(chunks) {
      for await (const bytes of chunks) {
        if (received.count === 0) await trickled.then(() => waitTurns(STALLED_TURNS));
        received.pass(bytes);
        if (received.count < SINGLE_BYTES) await nextTurn();
        else held ??= (await heldInBuffers()) - before;
      }
      return received.result();
    }

    expect(await carry(source(), readSlowly)).toEqual(sent.result());
    expect(sent.count).toBeGreaterThan(SINGLE_BYTES);
    expect(held).toBeLessThan(MOST_HELD + sessions * SESSION_WINDOW);
  });
});
