import { cp, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { OUTPUT, runPrograms, SPECIFIERS } from '../package/consumer.js';
import { PLAIN_ENV, ROOT, run, scratchFolder } from '../support/processes.js';

const TIMEOUT = 600_000;

/** A repository of the files as they are now, so that work which is not committed is tested too. */
async function snapshot(folder) {
  const { stdout } = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of stdout.split('\0').filter(Boolean)) {
    await cp(join(ROOT, file), join(folder, file)).catch((error) => error.code === 'ENOENT' || Promise.reject(error));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '--no-verify', '-m', 'Snapshot']]) {
    await run('git', args, { cwd: folder });
  }
  return `git+${pathToFileURL(folder)}`;
}

test('an install from a git URL builds the package', { timeout: TIMEOUT }, async () => {
  const folder = await scratchFolder();
  const url = await snapshot(join(folder, 'repository'));
  const project = join(folder, 'project');
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{ "private": true }');

  const options = { cwd: project, env: PLAIN_ENV, timeout: TIMEOUT };
  await run('npm', ['install', url, '--no-audit', '--no-fund', '--prefer-offline'], options);

  // The optional peers are not installed, and only this entry point needs one.
  const specifiers = SPECIFIERS.filter((specifier) => specifier !== 'pierhead/opentelemetry');
  expect(await runPrograms(project, specifiers)).toEqual(OUTPUT);
  expect((await run('npx', ['--no', '--', 'pierhead', '--version'], options)).stdout).toMatch(/\d+\.\d+\.\d+/);
});
