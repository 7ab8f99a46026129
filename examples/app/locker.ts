import { randomUUID } from 'node:crypto';

export interface SharedFile {
  readonly id: string;
  /** As the uploader's browser gave it: text to show, never a path. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

const MAX_FILES = 10;

/** The latest uploads. They stay in memory, so that the example leaves nothing on the disk. */
export class Locker {
  #files: readonly SharedFile[] = [];

  add(name: string, bytes: Uint8Array): void {
    this.#files = [{ id: randomUUID(), name, bytes }, ...this.#files].slice(0, MAX_FILES);
  }

  list(): readonly SharedFile[] {
    return this.#files;
  }

  find(id: string): SharedFile | undefined {
    return this.#files.find((file) => file.id === id);
  }

  clear(): void {
    this.#files = [];
  }
}
