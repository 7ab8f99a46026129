import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Runs `action` with a new, empty folder, which is then removed. */
export async function withFolder(action) {
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-bench-'));
  try {
    return await action(folder);
  } finally {
    await rm(folder, { recursive: true });
  }
}
