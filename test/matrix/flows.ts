// Content whose two ends a test controls, and carries in either direction.
import { createHash, randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** Its length is a prime, so that a piece which is lost, repeated or overwritten changes the digest. */
const NOISE = randomBytes(262_139);

/** Counts and digests the bytes that pass one end. */
export function meter() {
  const hash = createHash('sha1');
  const self = {
    count: 0,
    pass(bytes) {
      self.count += bytes.length;
      hash.update(bytes);
      return bytes;
    },
    result: () => ({ count: self.count, digest: hash.copy().digest('hex') }),
  };
  return self;
}

export const noise = (length, offset = 0) => NOISE.subarray(offset, offset + length);

export function* bulk(size) {
  for (let left = size; left > 0; left -= NOISE.length) yield noise(left);
}

/** One byte in each turn of the event loop, so that each is a segment or a frame of its own. */
export async function* trickle(count) {
  for (let index = 0; index < count; index++) {
    yield noise(1, index);
    await nextTurn();
  }
}

export async function drain(chunks, received = meter()) {
  for await (const bytes of chunks) received.pass(bytes);
  return received.result();
}

/**
 * `flow(start)` starts a cell. Its `carry(source, consume)` sends the async iterable `source`, and resolves to what
 * `consume` makes of it at the other end, once the exchange is over.
 */
function direction(name, answer, call) {
  async function flow(start) {
    const jobs = [];
    const link = await start(async (request) => answer(jobs[Number(request.target.slice(1))], request));
    const carry = (source, consume) => {
      const job = { source, consume };
      return call(job, link, `/${jobs.push(job) - 1}`);
    };
    return { ...link, carry };
  }
  return { name, flow };
}

export const UPLOAD = direction(
  'an upload',
  async ({ consume }, { body }) => ({ body: JSON.stringify(await consume(body)) }),
  async ({ source }, { ask }, target) => JSON.parse((await ask(target, { method: 'PUT', body: source })).text),
);

export const DOWNLOAD = direction(
  'a download',
  ({ source }) => ({ body: source }),
  async ({ consume }, { send }, target) => consume((await send(target)).body),
);
