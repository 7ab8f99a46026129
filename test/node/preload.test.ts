import { expect, test } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';

/** Sends `request` to a server of node:http under the preload, and resolves to the start of the answer. */
async function answerTo(request, { flags = [], env = {} } = {}) {
  const program = `
    import { createServer, Server } from 'node:http';
    import { connect } from 'node:net';
    const server = createServer((req, res) => res.writeHead(req.socket.parser || server.constructor !== Server ? 500 : 200).end());
    server.listen(0, '127.0.0.1', () => {
      const client = connect(server.address().port, '127.0.0.1');
      client.write(${JSON.stringify(request)});
      client.on('data', (bytes) => process.stdout.write(bytes.subarray(0, 12), process.exit));
    });`;
  const args = [...RUN_SOURCE, '--import', 'pierhead/node/register', ...flags, '--input-type=module', '-e', program];
  return (await run(process.execPath, args, { env: { ...process.env, ...env } })).stdout;
}

const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
const ODD_VALUE = 'GET / HTTP/1.1\r\nHost: a\r\nA: b\x08\r\n\r\n';

test('HTTP/2 is off unless PIERHEAD_PROTOCOLS names it', async () => {
  expect(await answerTo(PREFACE)).toBe('HTTP/1.1 400');
  // The fourth byte is the type of a frame: SETTINGS.
  expect((await answerTo(PREFACE, { env: { PIERHEAD_PROTOCOLS: 'h2, h2c, http/1.1' } }))[3]).toBe('\x04');
  await expect(answerTo(PREFACE, { env: { PIERHEAD_PROTOCOLS: 'h9' } })).rejects.toThrow(/PIERHEAD_PROTOCOLS.*h9/);
});

test.each([
  [{ flags: ['--insecure-http-parser'] }, 200],
  [{ env: { NODE_OPTIONS: '--insecure-http-parser' } }, 200],
  [{ flags: ['--no-insecure-http-parser'], env: { NODE_OPTIONS: '--insecure-http-parser' } }, 400],
])('with %j an odd value gets %i', async (setUp, status) => {
  expect(await answerTo(ODD_VALUE, setUp)).toBe(`HTTP/1.1 ${status}`);
});
