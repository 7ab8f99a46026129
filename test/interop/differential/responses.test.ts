import { once } from 'node:events';
import { createServer } from 'node:net';
import { HttpClient } from 'pierhead';
import { onTestFinished, test } from 'vitest';
import { run } from '../../support/processes.js';
import { checkExceptions, compareIrregular, compareOrdinary } from './comparison.js';
import { EXCEPTIONS, IRREGULAR, ORDINARY } from './responses.js';

/** Makes a reader of `read(url, method)`. Each response gets its own origin, which sends it and closes. */
const readerOf =
  (read) =>
  async ({ text, method = 'GET' }) => {
    const origin = createServer((socket) =>
      socket.on('error', () => {}).once('data', () => socket.end(text, 'latin1')),
    );
    await once(origin.listen(0, '127.0.0.1'), 'listening');
    return read(`http://127.0.0.1:${origin.address().port}/`, method)
      .catch((error) => ({ refused: error.message }))
      .finally(() => origin.close());
  };

function pierheadWith(compliance) {
  const client = new HttpClient({ compliance });
  onTestFinished(() => client.close());
  return readerOf(async (url, method) => (await client.request(url, { method })).text());
}

const peers = [
  async (url, method) => {
    const head = method === 'HEAD' ? ['--head', '-o', '/dev/null'] : [];
    return (await run('curl', ['-sS', '--compressed', '--noproxy', '*', ...head, url])).stdout;
  },
  async (url, method) => (await fetch(url, { method })).text(),
].map(readerOf);

test(`Pierhead, curl and fetch read ${ORDINARY.length} ordinary responses alike`, async () => {
  await compareOrdinary(ORDINARY, { pierhead: pierheadWith(), peers });
});

test(`of ${IRREGULAR.length} irregular responses, Pierhead reads those that both peers read`, async () => {
  await compareIrregular(IRREGULAR, { pierhead: pierheadWith(), peers });
});

test('each exception for responses is in the manual, and its violation allows it', async () => {
  const allowing = (violation) => pierheadWith(`CLIENT_DEFAULT,${violation}`);
  await checkExceptions(EXCEPTIONS, 'Responses that others read', { pierhead: pierheadWith(), peers, allowing });
});
