import { type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { ScanPattern } from '../../command-config.js';

/** The files under a folder that a scan target selects. */
export interface ScanTree {
  readonly root: string;
  list(): { files: string[]; folders: string[] };
}

const NEVER_SCANNED = new Set(['node_modules', '.git']);

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // Folders come and go while a build runs.
    return [];
  }
}

/** @param written Files that the server itself writes. Were they scanned, each request would redeploy the app. */
export async function scanTree(pattern: ScanPattern, written: readonly string[]): Promise<ScanTree> {
  const { directory: root, includes = ['**'], excludes = [] } = pattern;
  const { default: picomatch } = await import('picomatch');
  const isIncluded = picomatch([...includes], { dot: true });
  const isExcluded = picomatch([...excludes], { dot: true });

  function list(): ReturnType<ScanTree['list']> {
    const files: string[] = [];
    const prefixes = [''];
    for (const prefix of prefixes) {
      for (const entry of entriesOf(join(root, prefix))) {
        const name = prefix + entry.name;
        if (NEVER_SCANNED.has(entry.name) || isExcluded(name)) continue;
        if (entry.isDirectory()) prefixes.push(`${name}/`);
        else if (isIncluded(name)) files.push(join(root, name));
      }
    }
    return {
      files: files.filter((file) => !written.includes(file)),
      folders: prefixes.map((prefix) => join(root, prefix.slice(0, -1))),
    };
  }
  return { root, list };
}
