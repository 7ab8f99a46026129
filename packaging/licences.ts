import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** For packages that have their licence only in their repository. */
const COPYRIGHTS: Readonly<Record<string, string>> = {
  '@redis/client': 'Copyright (c) 2016-present Node Redis contributors.',
};

async function noticeOf(folder: string): Promise<string> {
  const { name, version, license, repository } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  const file = (await readdir(folder)).find((each) => /^licen[cs]e/i.test(each));
  const text = file
    ? await readFile(join(folder, file), 'utf8')
    : `${COPYRIGHTS[name] ?? ''}\n${license} licence: ${repository?.url}`;
  return `${name} ${version}\n\n${text.trim()}\n`;
}

/** Writes the licence of each package that one of `includedFiles` belongs to. */
export async function writeLicences(includedFiles: readonly string[]): Promise<void> {
  const folders = includedFiles.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  const notices = await Promise.all([...new Set(folders)].sort().map(noticeOf));
  await writeFile('dist/THIRD-PARTY-LICENCES.txt', notices.join(`\n${'-'.repeat(80)}\n\n`));
}
