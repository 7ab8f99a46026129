import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** The bytes of all buffers that this process still refers to. */
export async function heldInBuffers() {
  // The second collection finishes freeing what the first one found.
  for (let pass = 0; pass < 2; pass++) {
    await nextTurn();
    collectGarbage();
  }
  return process.memoryUsage().arrayBuffers;
}
