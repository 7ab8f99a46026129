import { statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { readGenerated } from '../../../codegen/files.js';
import { CodegenError } from '../../../codegen/problems.js';
import { recordedSources, type SpecSource, specFilesOf } from '../../../codegen/project/sources.js';
import { PierheadError, toError } from '../../base/errors.js';
import { isInstalled } from '../modules/module-file.js';
import { print, printWarning, readable } from '../terminal/output.js';
import { kindOf, stampOf } from '../watch/stamps.js';
import { checkTools } from './tools.js';

const modifiedAt = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Keeps the modules of `pierhead codegen` that an app imports as current as their specs. */
export class GeneratedModules {
  /** The paths that may be such modules, each with the stamps that it and its specs had when they last agreed. */
  readonly #agreed = new Map<string, string | undefined>();
  readonly #onInput: (path: string, stamp: string) => void;

  /** @param onInput Hears of each spec file, before it is read. */
  constructor(onInput: (path: string, stamp: string) => void) {
    this.#onInput = onInput;
  }

  /** For each file that an app has imported. */
  note(path: string): void {
    if (basename(path) === 'index.ts' && !isInstalled(path) && !this.#agreed.has(path))
      this.#agreed.set(path, undefined);
  }

  /** Resolves to whether a module had to be written. Rejects for a bad spec. */
  async refresh(): Promise<boolean> {
    let hasWritten = false;
    for (const [path, agreed] of this.#agreed) {
      const sources = sourcesOf(path);
      if (!sources) {
        this.#agreed.delete(path);
        continue;
      }
      const stamps = sources.flatMap(specFilesOf).map((file) => [file, stampOf(file)] as const);
      for (const [file, stamp] of stamps) this.#onInput(file, stamp);
      const state = (): string => JSON.stringify([stampOf(path), stamps]);
      if (state() === agreed) continue;
      if (await regenerate(path, sources)) hasWritten = true;
      this.#agreed.set(path, state());
    }
    return hasWritten;
  }
}

/** `undefined` for any other file, and for a module that was deployed without its specs. */
function sourcesOf(path: string): SpecSource[] | undefined {
  const text = kindOf(path) === 'file' ? readGenerated(path) : undefined;
  return text === undefined ? undefined : recordedSources(text, dirname(path));
}

async function regenerate(path: string, sources: readonly SpecSource[]): Promise<boolean> {
  try {
    checkTools();
  } catch (thrown) {
    // A production install has no tools, and needs none if its code is current.
    const isOlder = sources.flatMap(specFilesOf).some((file) => modifiedAt(file) > modifiedAt(path));
    if (isOlder) printWarning(`${path} is older than its specs, and ${toError(thrown).message}`);
    return false;
  }
  const { generateFromSources } = await import('../../../codegen/project/generate.js');
  try {
    const { differences, notes } = generateFromSources(sources, {
      cwd: process.cwd(),
      out: dirname(path),
      check: false,
    });
    if (differences.length === 0) return false;
    for (const note of notes) printWarning(note);
    print(readable(`Wrote ${path}`));
    return true;
  } catch (cause) {
    throw cause instanceof CodegenError ? new PierheadError('ERR_BAD_FILE', cause.message, { cause }) : cause;
  }
}
