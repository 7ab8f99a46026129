import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { compare, ONLY_TARGETS } from './compare.js';

export const MEASURED_CORE = 0;
export const LOAD_CORE = 1;

export const isInstalled = (command) => !spawnSync(command, ['--version']).error;

const canPin = spawnSync('taskset', ['-c', `${LOAD_CORE}`, 'true']).status === 0;

const pinned = (core, command, args) => (canPin ? ['taskset', ['-c', `${core}`, command, ...args]] : [command, args]);

export const benchPath = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url));

/** Runs a program on `core`, and resolves to what it printed. */
export async function runOn(core, command, args) {
  try {
    return (await promisify(execFile)(...pinned(core, command, args), { timeout: 120_000 })).stdout;
  } catch (error) {
    throw isInstalled(command) ? error : new Error(`This benchmark needs ${command}. Install it and try again.`);
  }
}

/**
 * Starts a script of `bench/` on `core`, and waits for its first message, such as `{ port }`.
 * `ask(message)` resolves to its next one.
 */
export async function startPeer(file, args = [], core = MEASURED_CORE) {
  const command = pinned(core, process.execPath, ['--expose-gc', benchPath(file), ...args]);
  const child = spawn(...command, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
  const nextMessage = async () => {
    const failed = exited.then(([code]) => Promise.reject(new Error(`${file} exited with ${code}`)));
    return (await Promise.race([once(child, 'message'), failed]))[0];
  };
  return {
    ...(await nextMessage()),
    pid: child.pid,
    ask(message) {
      child.send(message);
      return nextMessage();
    },
    stop() {
      child.kill();
      return exited;
    },
  };
}

/** Starts any program on `core`. `nextLine(pattern)` resolves to the next match in what it prints. */
export function startProgram(command, args, core = MEASURED_CORE) {
  const child = spawn(...pinned(core, command, args), { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout);
  return {
    pid: child.pid,
    nextLine: (pattern) =>
      new Promise((resolve, reject) => {
        lines.on('line', (line) => pattern.test(line) && resolve(pattern.exec(line)[0]));
        exited.then(([code]) => reject(new Error(`${command} exited with ${code}`)), reject);
      }),
    stop() {
      child.kill();
      return exited;
    },
  };
}

/** Runs `action` with a script of `bench/` that has been started on the core for loads. */
export async function withLoad(file, action, args = []) {
  const load = await startPeer(file, args, LOAD_CORE);
  try {
    return await action(load);
  } finally {
    await load.stop();
  }
}

/** The microseconds that all threads of a process have run, in user and kernel mode. */
function processorTime(pid) {
  const nanoseconds = (thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1000;
}

/**
 * `compare`, for one process for each of `names`: of `file`, or from `others`. `measure(peer, isWarmUp)` gives a
 * figure, or the `count` and `rate` of requests, and then the processor time for each is measured too.
 */
export async function comparePeers({ file, names, others = {}, args = [], warmUps = 1, measure, ...comparison }) {
  const peers = new Map();
  const measureOnce = async (peer) => {
    const before = processorTime(peer.pid);
    const result = await measure(peer, false);
    return typeof result === 'number' ? result : { ...result, cost: (processorTime(peer.pid) - before) / result.count };
  };
  try {
    for (const name of names) {
      if (ONLY_TARGETS && name !== names[0] && name !== comparison.peer) continue;
      if (others[name] === false) {
        console.log(`  ${name} is not installed`);
        continue;
      }
      const peer = await (others[name]?.(args) ?? startPeer(file, [name, ...args]));
      peers.set(name, peer);
      for (let left = peer.warmUps ?? warmUps; left > 0; left--) await measure(peer, true);
    }
    const contenders = Object.fromEntries([...peers].map(([name, peer]) => [name, () => measureOnce(peer)]));
    await compare({ contenders, ...comparison });
  } finally {
    await Promise.all([...peers.values()].map((peer) => peer.stop()));
  }
}
