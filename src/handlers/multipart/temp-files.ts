import { rmSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { noop } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import { ExitSet } from '../../base/exit-set.js';

const WITH_CONTENTS = { recursive: true, force: true, maxRetries: 3 };

/** The folders that exist now, for a process that exits before it has removed them. */
const folders = new ExitSet<string>('files', (folder) => rmSync(folder, WITH_CONTENTS));

/** Those whose removal failed, as it does when descriptors have run out. The next removal tries them again. */
const leftovers = new Set<string>();

async function removeFolder(folder: string): Promise<void> {
  try {
    await rm(folder, WITH_CONTENTS);
  } catch (error) {
    leftovers.add(folder);
    throw error;
  }
  folders.delete(folder);
}

/** Their first failure has been reported already. */
async function removeLeftovers(): Promise<void> {
  for (const folder of [...leftovers]) {
    if (leftovers.delete(folder)) await removeFolder(folder).catch(noop);
  }
}

/** The temporary files of one upload, in a folder that only this user can enter, made when the first is needed. */
export class TempFiles {
  readonly #parent: string | undefined;
  readonly #busy = new Set<Promise<unknown>>();
  #folder: string | undefined;
  #count = 0;
  /** Set once the files are gone, with the failure of the exchange, if any. */
  #removal: { cause: Error | undefined } | undefined;

  /** @param parent The system's folder for temporary files by default. */
  constructor(parent: string | undefined) {
    this.#parent = parent;
  }

  /** A path that no file has yet. Call it inside `use`. */
  async nextPath(): Promise<string> {
    if (this.#folder === undefined) {
      this.#folder = await mkdtemp(resolve(this.#parent ?? tmpdir(), 'pierhead-upload-'));
      folders.add(this.#folder);
    }
    return join(this.#folder, `${++this.#count}`);
  }

  /** Runs `action` unless the files are gone, and keeps them until it is done. */
  async use<Result>(action: () => Promise<Result>): Promise<Result> {
    if (this.#removal) {
      const message = 'Uploaded files are removed when the exchange ends. Read or save them before response.end().';
      throw new InvalidStateError(message, this.#removal.cause && this.#removal);
    }
    const result = action();
    this.#busy.add(result);
    try {
      return await result;
    } finally {
      this.#busy.delete(result);
    }
  }

  /** @param cause Why the exchange failed, if it did. */
  async remove(cause: Error | undefined): Promise<void> {
    this.#removal ??= { cause };
    if (this.#busy.size > 0) await Promise.allSettled(this.#busy);
    const folder = this.#folder;
    if (folder === undefined) return;
    this.#folder = undefined;
    await removeFolder(folder);
    await removeLeftovers();
  }
}
