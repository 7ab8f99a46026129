import { type FSWatcher, realpathSync, watch } from 'node:fs';
import { basename, dirname } from 'node:path';
import { toError } from '../../base/errors.js';
import { type Inputs, kindOf } from './inputs.js';

export interface ScannerOptions {
  /** Milliseconds between polls. 0 follows the events of the file system. */
  interval: number;
  onChange(paths: string[]): void;
  onWarning(message: string): void;
}

/** How long changes must hold still. An editor saves in several steps, and a build writes several files. */
const SETTLE_TIME = 20;
const FALLBACK_INTERVAL = 1000;

/**
 * Reports, once, that `inputs` have changed. Only the stamps decide that; an event or a poll is a reason to compare
 * them. So events that come twice, merged or for the wrong name do no harm.
 */
export class Scanner {
  readonly #inputs: Inputs;
  readonly #options: ScannerOptions;
  #watchers = new Map<string, FSWatcher>();
  #poll: NodeJS.Timeout | undefined;
  #nextScan: NodeJS.Timeout | undefined;
  #lastSeen = '';

  constructor(inputs: Inputs, options: ScannerOptions) {
    this.#inputs = inputs;
    this.#options = options;
    if (options.interval > 0) this.#poll = setInterval(this.#scanSoon, options.interval);
    inputs.onGrowth = this.#scanSoon;
    this.#scanSoon();
  }

  close(): void {
    this.#inputs.onGrowth = undefined;
    clearInterval(this.#poll);
    clearTimeout(this.#nextScan);
    for (const watcher of this.#watchers.values()) watcher.close();
  }

  readonly #scanSoon = (): void => {
    this.#nextScan ??= setTimeout(() => this.#scan(), SETTLE_TIME);
  };

  #scan(): void {
    this.#nextScan = undefined;
    if (!this.#poll) this.#watchFolders();
    const changes = this.#inputs.changes();
    const seen = JSON.stringify([...changes]);
    const isSettled = seen === this.#lastSeen;
    this.#lastSeen = seen;
    if (changes.size === 0) return;
    if (isSettled) {
      this.close();
      this.#options.onChange([...changes.keys()]);
    } else {
      this.#scanSoon();
    }
  }

  /** Anew for each scan, since a watch ends with its folder, and another folder may have taken the name. */
  #watchFolders(): void {
    const former = this.#watchers;
    this.#watchers = new Map();
    for (const [folder, names] of foldersOf(this.#inputs)) {
      try {
        const watcher = watch(folder, (_event, name) => {
          if (names === 'all' || name === null || names.has(name) || name === basename(folder)) this.#scanSoon();
        });
        this.#watchers.set(folder, watcher.on('error', this.#scanSoon));
        // A folder made in this one between the listing and the watch has caused no event.
        if (!former.has(folder)) this.#scanSoon();
      } catch (thrown) {
        if ((thrown as NodeJS.ErrnoException).code === 'ENOENT') {
          this.#scanSoon();
          continue;
        }
        this.#options.onWarning(`Polling for changes each second, since events fail: ${toError(thrown).message}`);
        this.#poll = setInterval(this.#scanSoon, FALLBACK_INTERVAL);
        break;
      }
    }
    for (const watcher of former.values()) watcher.close();
  }
}

/** Folders are watched in place of files, which editors replace and which may not exist yet. */
function foldersOf(inputs: Inputs): Map<string, Set<string> | 'all'> {
  const folders = new Map<string, Set<string> | 'all'>();
  for (const folder of inputs.scannedFolders) if (kindOf(folder) === 'folder') folders.set(folder, 'all');
  for (let path of [...inputs.paths].flatMap(withLinkTarget)) {
    while (!folders.has(dirname(path)) && kindOf(dirname(path)) !== 'folder' && path !== dirname(path)) {
      path = dirname(path);
    }
    const names = folders.get(dirname(path)) ?? new Set<string>();
    if (names !== 'all') folders.set(dirname(path), names.add(basename(path)));
  }
  return folders;
}

function withLinkTarget(path: string): string[] {
  try {
    return kindOf(path) === 'file' ? [path, realpathSync.native(path)] : [path];
  } catch {
    return [path];
  }
}
