// Runs main.js on the newest Node, or on the major version in BENCH_NODE.
import { spawnSync } from 'node:child_process';
import { installNode } from '../test/support/node-versions.js';
import { benchPath } from './support/processes.js';

const node = await installNode(process.env.BENCH_NODE);
process.exitCode = spawnSync(node, [benchPath('main.js'), ...process.argv.slice(2)], { stdio: 'inherit' }).status ?? 1;
