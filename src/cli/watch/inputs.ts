import { readFileSync } from 'node:fs';
import { decodeTextFile, readError } from '../../base/text-file.js';
import { kindOfStamp, type PathKind, stampOf } from './stamps.js';

/**
 * Notes the paths that a version is made from, with those that were looked for and not found. Each is stamped before
 * it is read, so a save during the load shows as a change.
 */
export class Inputs {
  readonly #onInput: ((path: string, stamp: string) => void) | undefined;

  constructor(onInput?: (path: string, stamp: string) => void) {
    this.#onInput = onInput;
  }

  add(path: string, stamp = stampOf(path)): PathKind {
    this.#onInput?.(path, stamp);
    return kindOfStamp(stamp);
  }

  readText(path: string): string {
    this.add(path);
    let bytes: Buffer;
    try {
      bytes = readFileSync(path);
    } catch (cause) {
      throw readError(path, cause);
    }
    return decodeTextFile(bytes, path);
  }
}
