import { type BigIntStats, statSync } from 'node:fs';

export type PathKind = 'file' | 'folder' | 'missing';

function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Differs whenever the content does. Times alone would not do: `cp -p` and `npm pack` set them. */
export function stampOf(path: string): string {
  const stats = statOf(path);
  if (stats === undefined) return 'missing';
  return stats.isDirectory() ? 'folder' : `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}`;
}

export const kindOfStamp = (stamp: string): PathKind => (stamp === 'missing' || stamp === 'folder' ? stamp : 'file');

export const kindOf = (path: string): PathKind => kindOfStamp(stampOf(path));

/** Whether `path` has been made or changed between `time` and now. */
export function hasChangedSince(path: string, time: number): boolean {
  const changedAt = Number(statOf(path)?.ctimeMs);
  return changedAt >= time && changedAt <= Date.now();
}
