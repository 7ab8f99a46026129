import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { RUN_JAVASCRIPT, startProcess } from '../support/processes.js';
import { deferred } from '../support/servers.js';
import { CALLING, SERVING, startOrigin, visitorOf } from './cells.js';

const PROGRAM = fileURLToPath(new URL('exiting-process.js', import.meta.url));
const message = 'bye';

const startExiting = (options) =>
  startProcess(process.execPath, [...RUN_JAVASCRIPT, PROGRAM, JSON.stringify({ message, ...options })]);

describe('a response that was reported as written survives process.exit()', () => {
  test.each(SERVING)('$title', async ({ way, wire, protocol }) => {
    const program = startExiting({ name: way.name, wire });
    const [, url, port] = await program.waitFor(/Listening on (\S+:(\d+))\n/);
    expect((await visitorOf({ url, port }, protocol).ask('/')).text).toBe(message);
    expect(await program.closed).toEqual([0, null]);
  });
});

describe('a request that was reported as sent survives process.exit()', () => {
  test.each(CALLING)('$title', async ({ way, wire }) => {
    const received = deferred();
    const { url } = await startOrigin(({ body }) => {
      text(body).then(received.resolve, received.reject);
      return new Promise(() => {});
    }, wire);
    const program = startExiting({ name: way.name, wire, url });
    expect(await program.closed).toEqual([0, null]);
    expect(await received).toBe(message);
  });
});
