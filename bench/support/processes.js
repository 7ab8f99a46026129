import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { compare } from './compare.js';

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

/** Starts any program on the measured core. `nextLine(pattern)` resolves to the next match in what it prints. */
export function startProgram(command, args) {
  const child = spawn(...pinned(MEASURED_CORE, command, args), { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout);
  return {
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

/** `compare`, for one process of `file` for each of `names`. `measure(peer, isWarmUp)` gives a figure. */
export async function comparePeers({ file, names, args = [], measure, ...comparison }) {
  const peers = [];
  try {
    for (const name of names) {
      peers.push(await startPeer(file, [name, ...args]));
      await measure(peers.at(-1), true);
    }
    const contenders = Object.fromEntries(names.map((name, index) => [name, () => measure(peers[index], false)]));
    await compare({ contenders, ...comparison });
  } finally {
    await Promise.all(peers.map((peer) => peer.stop()));
  }
}
