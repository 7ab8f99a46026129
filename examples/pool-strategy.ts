// A pool strategy of one's own. HTTP/2 would put all streams on one connection; this spills over to the next at a
// soft limit, and rests a connection on which a request has failed.
import { HttpClient, type PoolEntry, type PoolStrategy, registerPoolStrategy, Server } from 'pierhead';

interface SpillOverOptions {
  /** Uses at once, past which another entry is preferred. */
  softLimit?: number;
  /** Milliseconds for which an entry is avoided after a failure. */
  rest?: number;
}

const spillOver = registerPoolStrategy({
  name: 'spill-over',
  create({ softLimit = 8, rest = 5000 }: SpillOverOptions): PoolStrategy {
    if (!(softLimit >= 1 && rest >= 0)) throw new RangeError('spill-over needs softLimit >= 1 and rest >= 0');
    const restingUntil = new WeakMap<PoolEntry, number>();
    const isFit = (entry: PoolEntry): boolean =>
      entry.inUse < softLimit && (restingUntil.get(entry) ?? 0) <= performance.now();
    return {
      select: (available) => available.filter(isFit).sort((a, b) => a.id - b.id)[0],
      onReleased(entry, { failed }) {
        if (failed) restingUntil.set(entry, performance.now() + rest);
      },
    };
  },
});

// Each response stays open, as a download or an event stream would.
const server = new Server({ port: 0, handler: (_request, response) => response.write('started') });
await server.start();

const client = new HttpClient({ protocols: ['h2c'], pool: { strategy: spillOver.with({ softLimit: 3 }) } });

const responses = [];
while (responses.length < 7) responses.push(await client.request(server.url));
console.log('connections:', responses.map(({ connection }) => connection.id).join(' '));

// The first connection has room again, but it is resting.
responses[0]?.body.cancel();
console.log('after a failure:', (await client.request(server.url)).connection.id);

await client.close({ timeout: 0 });
await server.stop({ timeout: 0 });
