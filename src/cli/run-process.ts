import { noop } from '../base/callback.js';
import { mapAllStacks } from './loader/stack-traces.js';
import { exit, printError } from './terminal/output.js';

/** Runs `program` as the whole of this process, which ends with the status that it resolves to. */
export function runProcess(program: () => Promise<number>): void {
  mapAllStacks();
  // A reader of the output may leave, as `| head` does. That is no reason to drop requests.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', noop);
  process.once('beforeExit', () => {
    printError('A top-level await in the config or the app waits for something that will never happen');
    process.exitCode = 1;
  });
  void program().then(exit);
}
