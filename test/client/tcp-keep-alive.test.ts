import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { H2, HTTP1, hello } from './peers.js';

const KEEP_ALIVE_TIMER = '02';
const hex = (port) => port.toString(16).toUpperCase().padStart(4, '0');

/** The seconds until Linux first probes the connection, or `undefined` if it never will. */
function secondsUntilProbe({ localPort, remotePort }) {
  const rows = readFileSync('/proc/net/tcp', 'utf8').split('\n');
  const row = rows.find((each) => each.includes(`:${hex(localPort)} 0100007F:${hex(remotePort)} 01 `));
  const [timer, ticks] = row.trim().split(/ +/)[5].split(':');
  return timer === KEEP_ALIVE_TIMER ? Number.parseInt(ticks, 16) / 100 : undefined;
}

describe.runIf(process.platform === 'linux').each([HTTP1, H2])('TCP keep-alive with $name', ({ serve }) => {
  async function connect(options) {
    const response = await (await serve(hello, options)).request();
    await response.text();
    return response.connection;
  }

  test.each([
    [undefined, 30, 60],
    [600_000, 570, 600],
    [500, 0, 1],
  ])('tcpKeepAlive: %s', async (tcpKeepAlive, least, most) => {
    const connection = await connect({ tcpKeepAlive });
    // Another timer shows while a segment is unacknowledged.
    await expect.poll(() => secondsUntilProbe(connection)).toSatisfy((left) => left >= least && left <= most);
  });

  test('0 turns it off', async () => {
    expect(secondsUntilProbe(await connect({ tcpKeepAlive: 0 }))).toBeUndefined();
  });
});
