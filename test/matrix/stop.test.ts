import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { ALL } from './cells.js';
import { bulk, DOWNLOAD, drain, meter, UPLOAD } from './flows.js';

describe.each(ALL)('$title', ({ start }) => {
  test.each([UPLOAD, DOWNLOAD])('$name that is under way at a stop arrives whole', async ({ flow }) => {
    const { carry, stop } = await flow(start);
    const [sent, stopping] = [meter(), deferred()];
    let stopped;
    async function* source() {
      yield sent.pass(Buffer.from('before the stop'));
      await stopping;
      for (const bytes of bulk(3_000_000)) yield sent.pass(bytes);
    }
    const received = await carry(source(), (chunks) => {
      stopped = stop();
      stopping.resolve();
      return drain(chunks);
    });
    expect(received).toEqual(sent.result());
    expect(sent.count).toBeGreaterThan(3_000_000);
    await stopped;
  });

  test('requests that wait for their answers at a stop get them', async () => {
    const names = ['/ada', '/bob', '/cy'];
    const [allArrived, stopping] = [deferred(), deferred()];
    let count = 0;
    const { ask, stop } = await start(async ({ target }) => {
      if (++count === names.length) allArrived.resolve();
      await stopping;
      return { body: target.padEnd(70_000) };
    });
    const answers = Promise.all(names.map((name) => ask(name)));
    await allArrived;
    const stopped = stop();
    setImmediate(stopping.resolve);
    expect((await answers).map(({ text }) => text)).toEqual(names.map((name) => name.padEnd(70_000)));
    await stopped;
  });
});
