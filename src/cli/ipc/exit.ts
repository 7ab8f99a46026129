import type { ChildProcess } from 'node:child_process';

/** Resolves, when `child` has ended, to how it did: `undefined` if all went well. */
export function exitOf(child: ChildProcess): Promise<string | undefined> {
  const exit = new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => child.pid === undefined && resolve(`could not be forked (${error.message})`));
    child.once('exit', (status, signal) => {
      resolve(signal ? `was killed by ${signal}` : status === 0 ? undefined : `exited with status ${status}`);
    });
  });
  // Its last message may be read after its exit is seen.
  const isSilent = child.pid !== undefined && new Promise((resolve) => child.once('disconnect', resolve));
  return Promise.all([exit, isSilent]).then(([end]) => end);
}
