import { setTimeout as sleep } from 'node:timers/promises';

/** Counts the bytes of `chunks`, slower than they can be sent: it rests a millisecond after each MiB. */
export async function trickle(chunks) {
  let count = 0;
  for await (const { length } of chunks) {
    if ((count % 2 ** 20) + length >= 2 ** 20) await sleep(1);
    count += length;
  }
  return count;
}
