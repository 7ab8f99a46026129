import { closeSync } from 'node:fs';
import { noop } from '../base/callback.js';
import { lostTerminals } from './serve/signals.js';
import { exit } from './terminal/output.js';

/** Runs `program` as the whole of this process, which ends with the status that it resolves to. */
export function runProcess(program: () => Promise<number>): void {
  // A reader of the output may leave, as `| head` does. That is no reason to drop requests.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', noop);
  // At its exit Node restores the settings of a terminal, and aborts if that has been closed.
  process.once('exit', () => {
    for (const descriptor of lostTerminals()) closeSync(descriptor);
  });
  void program().then(exit);
}
