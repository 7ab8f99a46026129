// `npm run test:http3`: runs on Node 26 the tests outside `npm test` that have "http3" in their paths.
import { spawnSync } from 'node:child_process';
import { installNode } from './support/node-versions.js';
import { ROOT } from './support/processes.js';

const node = await installNode('26');
// One at a time, since the limits and the interop tests both suffer from load.
for (const project of ['slow', 'interop', 'limits']) {
  const args = ['node_modules/vitest/vitest.mjs', 'run', `--project=${project}`, '--passWithNoTests', 'http3'];
  if (spawnSync(node, args, { cwd: ROOT, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
