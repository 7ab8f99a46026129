// `npm run test:nodes`: runs unit tests on each supported Node, other than the one that `npm test` has here.
import { spawnSync } from 'node:child_process';
import { API_EXCEPTIONS } from './support/api-exceptions.js';
import { installNode } from './support/node-versions.js';
import { ROOT, run } from './support/processes.js';

const ALL = [];
const GUARDS = [...new Set(API_EXCEPTIONS.flatMap(({ tests }) => tests))];

/** Those that run everything come first, since a major version is tested once. */
const PLAN = [
  ['20', ALL],
  ['latest', ALL],
  // The oldest with HTTP/3.
  ['26', ALL],
  ['22', GUARDS],
  ['24', GUARDS],
];

const majorOf = (version) => Number.parseInt(version, 10);
const tested = new Set([majorOf(process.versions.node)]);
const failed = [];

for (const [wanted, files] of PLAN) {
  if (tested.has(majorOf(wanted))) continue;
  const node = await installNode(wanted);
  const version = (await run(node, ['--print', 'process.versions.node'])).stdout.trim();
  if (tested.has(majorOf(version))) continue;
  tested.add(majorOf(version));
  console.log(`\nNode ${version}: ${files.join(' ') || 'all unit tests'}`);
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--project=unit', ...files];
  if (spawnSync(node, args, { cwd: ROOT, stdio: 'inherit' }).status !== 0) failed.push(version);
}

if (failed.length > 0) {
  console.error(`\nTests failed on Node ${failed.join(', ')}.`);
  process.exitCode = 1;
}
