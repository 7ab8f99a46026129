import { noop } from '../base/callback.js';
import { exit } from './terminal/output.js';

/** Runs `program` as the whole of this process, which ends with the status that it resolves to. */
export function runProcess(program: () => Promise<number>): void {
  // A reader of the output may leave, as `| head` does. That is no reason to drop requests.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', noop);
  void program().then(exit);
}
