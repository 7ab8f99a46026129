import { setImmediate as nextTurn } from 'node:timers/promises';
import { ignorable } from '../../base/callback.js';

const MAX_GATHERED = 1024 * 1024;

type Step = IteratorResult<Uint8Array>;

/**
 * `fetch` hands over even a string as a generator, which can be read once. Whatever ends within this turn of the
 * event loop is gathered, so that it can be sent again after a refused stream or a challenge. The rest streams.
 */
export async function gatherIfReady(body: AsyncIterable<Uint8Array>): Promise<Uint8Array | AsyncIterable<Uint8Array>> {
  const source = body[Symbol.asyncIterator]();
  const turnEnded = nextTurn(undefined);
  const chunks: Uint8Array[] = [];
  for (let length = 0; ; ) {
    const pending = ignorable(source.next());
    const step = await Promise.race([pending, turnEnded]);
    if (step?.done) return chunks.length === 1 ? (chunks[0] as Uint8Array) : Buffer.concat(chunks);
    if (step === undefined || length > MAX_GATHERED) return resumed(chunks, pending, source);
    chunks.push(step.value);
    length += step.value.length;
  }
}

function resumed(
  read: Uint8Array[],
  pending: Promise<Step>,
  rest: AsyncIterator<Uint8Array>,
): AsyncIterable<Uint8Array> {
  const steps = [...read.map((value) => Promise.resolve<Step>({ value })), pending];
  return {
    [Symbol.asyncIterator]: () => ({
      next: () => steps.shift() ?? rest.next(),
      return: async () => (await rest.return?.()) ?? { done: true, value: undefined },
    }),
  };
}
