// docs/performance.md describes the effect on the process, and test/io/dead-buffers.test.ts guards the assumptions.

/** Shorter pieces come with enough objects to fill the young generation. */
const MIN_LENGTH = 16 * 1024;
/** How often to look, in bytes transferred. */
const INTERVAL = 4 * 1024 * 1024;
/** V8 starts a full collection once buffers have grown by 32 MiB. */
const MAX_GROWTH = 16 * 1024 * 1024;
/** Short enough for the young generation. */
const FILLER_LENGTH = 8 * 1024;

let bytesUntilLook = process.env.PIERHEAD_GC_HINT === '0' ? Number.POSITIVE_INFINITY : INTERVAL;
let leastExternal = Number.POSITIVE_INFINITY;
/** Kept and read, so that no bundler or compiler leaves the allocations out. */
let filler: ArrayLike<unknown> = { length: FILLER_LENGTH };

/**
 * A bulk transfer makes many buffers and few objects, so V8 seldom collects its young generation, where the dead buffers
 * are. It collects the whole heap instead, every 40 MiB or so. Using the young generation up in time prevents that.
 */
export function collectDeadBuffers(length: number): void {
  if (length < MIN_LENGTH) return;
  bytesUntilLook -= length;
  if (bytesUntilLook > 0) return;
  bytesUntilLook = INTERVAL;
  // Loaded here, since that takes milliseconds. Node has the function from 20.16.
  const v8 = process.getBuiltinModule?.('node:v8');
  if (!v8) return;
  const external = v8.getHeapStatistics().external_memory;
  leastExternal = Math.min(leastExternal, external);
  if (external - leastExternal < MAX_GROWTH) return;
  leastExternal = external;
  const free = v8.getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')?.space_available_size ?? 0;
  // An element has 8 bytes.
  for (let left = free; left >= 0; left -= 8 * FILLER_LENGTH) filler = new Array(filler.length);
}
