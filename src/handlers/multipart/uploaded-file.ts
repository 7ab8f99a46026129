import { copyFile, open, rename, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { PierheadError, quote } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { type NamedHead, Part, type PartSettings } from './part.js';
import { PulledContent } from './pulled-content.js';
import type { TempFiles } from './temp-files.js';

const PIECE_SIZE = 512 * 1024;

/** Where a file's content is: in memory, or at a path. */
export interface Stored {
  place: Uint8Array | string;
  readonly size: number;
}

/** A file that has arrived whole. It can be read any number of times, until the exchange ends. */
export class UploadedFile extends Part {
  declare readonly filename: string;
  /** In bytes. */
  readonly size: number;
  readonly #stored: Stored;
  readonly #temp: TempFiles;
  #isMoved = false;

  /** @internal */
  constructor(named: NamedHead, stored: Stored, temp: TempFiles, settings: PartSettings) {
    super(
      { head: named.head, name: named.name, filename: named.filename ?? '' },
      () => contentOf(stored, temp),
      settings,
    );
    this.size = stored.size;
    this.#stored = stored;
    this.#temp = temp;
  }

  /** Keeps the file at `path`, in place of any that is there. A temporary file is moved, not copied, if it can be. */
  saveTo(path: string): Promise<void> {
    checkValue('The path of saveTo', path, is.string);
    return this.#temp.use(async () => {
      const { place } = this.#stored;
      if (typeof place !== 'string') return writeFile(path, place);
      if (this.#isMoved) return copyFile(place, path);
      try {
        await rename(place, path);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'EXDEV') return copyFile(place, path);
        throw error;
      }
      this.#isMoved = true;
      this.#stored.place = resolve(path);
    });
  }
}

function contentOf(stored: Stored, temp: TempFiles): ContentSource {
  let position = 0;
  const pull = async (): Promise<Uint8Array | undefined> => {
    const { place, size } = stored;
    if (position === size) return undefined;
    const bytes = typeof place === 'string' ? await readPiece(place, position, size - position) : place;
    position += bytes.length;
    return bytes;
  };
  return new PulledContent(() => temp.use(pull));
}

/** Opens the file for each piece, so that a reader who walks away leaves nothing open. */
async function readPiece(path: string, position: number, left: number): Promise<Uint8Array> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read({
      buffer: Buffer.allocUnsafe(Math.min(left, PIECE_SIZE)),
      position,
    });
    if (bytesRead === 0) throw new PierheadError('ERR_FILE_CHANGED', `${quote(path)} is shorter than the upload was`);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}
