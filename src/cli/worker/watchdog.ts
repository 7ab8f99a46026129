import { Worker } from 'node:worker_threads';
import { noop } from '../../base/callback.js';

/** How long a process may outlive its supervisor. */
export const ORPHAN_TIMEOUT = 3000;

const PROGRAM = `
  const poll = setInterval(() => {
    if (process.ppid === ${process.ppid}) return;
    clearInterval(poll);
    setTimeout(() => process.kill(process.pid, 'SIGKILL'), ${ORPHAN_TIMEOUT});
  }, 500);`;

/** Kills this process once its parent has gone, from another thread: an app in an endless loop would never notice. */
export function startWatchdog(): void {
  // Windows ends a process's children with it.
  if (process.platform === 'win32') return;
  new Worker(PROGRAM, { eval: true, execArgv: [], env: {}, stdout: true, stderr: true }).on('error', noop).unref();
}
