import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** What can befall one read. Each returns whether the connection goes on. */
const FAULTS = {
  reset: (_bytes, to) => void to.resetAndDestroy(),
  truncate: (bytes, to, random) => void to.end(bytes.subarray(0, random() * bytes.length)),
  async stall(bytes, to, random) {
    // Now and then past the timeouts of both sides.
    await sleep(random() < 0.1 ? 3000 : 30);
    return to.write(bytes) || true;
  },
  async trickle(bytes, to) {
    for (const byte of bytes.subarray(0, 200)) await nextTurn(to.write(Uint8Array.of(byte)));
    return to.write(bytes.subarray(200)) || true;
  },
};

/** Relays to `port` on loopback, and mistreats one read in `1 / rate`. `counts` tallies the faults. */
export async function startRelay(port, { random, rate, counts }) {
  function forward(from, to) {
    let turn = Promise.resolve();
    from.on('error', () => {}).on('close', () => turn.then(() => to.destroySoon()));
    from.on('end', () => turn.then(() => to.end()));
    from.on('data', (bytes) => {
      if (!to.writable) return void from.destroy();
      if (random() >= rate || to.connecting) return void to.write(bytes);
      const name = Object.keys(FAULTS)[Math.floor(random() * 4)];
      counts[name] = (counts[name] ?? 0) + 1;
      from.pause();
      turn = Promise.resolve(FAULTS[name](bytes, to, random)).then((goesOn) =>
        goesOn ? from.resume() : from.destroy(),
      );
    });
  }
  const options = { allowHalfOpen: true, noDelay: true };
  const server = createServer(options, (near) => {
    const far = connect({ port, host: '127.0.0.1', ...options });
    forward(near, far);
    forward(far, near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}
