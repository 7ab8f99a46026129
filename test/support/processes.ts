import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const bundleFolder = process.env.PIERHEAD_TEST_BUNDLE;
const useBundle = new URL(`use-bundled-source.js?${new URLSearchParams({ folder: bundleFolder })}`, import.meta.url);

/** Node's arguments for running TypeScript that imports `pierhead`, from `ROOT`. */
export const RUN_SOURCE = ['--import', 'tsx', ...(bundleFolder ? ['--import', useBundle.href] : [])];

/** The same for JavaScript in a unit test. It starts sooner, since it needs no compiler. */
export const RUN_JAVASCRIPT = ['--import', useBundle.href];

/** The environment without what `npm test` adds, which would point a nested npm back at the checkout. */
export const PLAIN_ENV = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_/i.test(name)));

/** Runs a program to its end, and resolves to `{ stdout, stderr }`. Rejects unless it exits with 0. */
export const run = (command, args, options = {}) =>
  promisify(execFile)(command, args, { cwd: ROOT, timeout: 240_000, maxBuffer: 2 ** 28, ...options });

/** Starts a program that ends with the test. `waitFor(pattern)` resolves to the match in its output. */
export function startProcess(command, args, options = {}) {
  const child = spawn(command, args, { cwd: ROOT, ...options });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed;
  });
  const program = {
    child,
    closed,
    output: '',
    waitFor: (pattern) =>
      new Promise((resolve, reject) => {
        const check = () => pattern.test(program.output) && resolve(pattern.exec(program.output));
        for (const stream of [child.stdout, child.stderr]) stream.on('data', check);
        check();
        closed.then(() => reject(new Error(`${command} ended without ${pattern}:\n${program.output}`)), reject);
      }),
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      program.output += text;
    });
  }
  return program;
}

/** A folder that is removed with the test. */
export async function scratchFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** A loopback port that was free a moment ago, for programs that cannot take port 0. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
