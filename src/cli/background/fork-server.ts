import { type ChildProcess, fork } from 'node:child_process';
import { closeSync, fstatSync, readFileSync } from 'node:fs';
import { PierheadError, toError } from '../../base/errors.js';
import type { Invocation } from '../config/settings.js';
import { openLog } from '../deploy/request-logs.js';
import { Channel, isDisconnected } from '../ipc/channel.js';
import { exitOf } from '../ipc/exit.js';
import type { BackgroundApi, Started } from '../ipc/protocol.js';
import { BACKGROUND_PROGRAM, CHILD_NODE_ARGS } from '../package-files.js';

export interface ForkedServer extends Started {
  readonly child: ChildProcess;
  /** Resolves when the process has ended: to how, if that was not cleanly. */
  readonly end: Promise<string | undefined>;
}

export interface ForkOptions {
  /** Whether the server outlives this process. */
  readonly isDetached: boolean;
  /** Without one, the server shares the output of this process. */
  readonly logFile: string | undefined;
}

const MAX_SHOWN_LINES = 20;

/** Resolves when the server is ready. If it never is, no process is left. */
export async function forkServer(invocation: Invocation, { isDetached, logFile }: ForkOptions): Promise<ForkedServer> {
  const log = logFile === undefined ? undefined : openLog(logFile);
  const logStart = log === undefined ? 0 : fstatSync(log).size;
  const child = fork(BACKGROUND_PROGRAM, {
    cwd: invocation.cwd,
    execArgv: [...CHILD_NODE_ARGS],
    detached: isDetached,
    stdio: ['ignore', log ?? 'inherit', log ?? 'inherit', 'ipc'],
    serialization: 'advanced',
  });
  if (log !== undefined) closeSync(log);
  const end = exitOf(child);
  try {
    return { child, end, ...(await new Channel<BackgroundApi>(child, {}).call('serve', { invocation, isDetached })) };
  } catch (thrown) {
    if (child.connected) child.disconnect();
    const problem = (await end) ?? 'exited';
    let message = isDisconnected(thrown)
      ? `The server's process ${problem} before it was ready`
      : toError(thrown).message;
    if (logFile !== undefined && message.endsWith('before it was ready')) {
      const output = readFileSync(logFile).subarray(logStart).toString().trimEnd();
      if (output !== '') message += `:\n${output.split('\n').slice(-MAX_SHOWN_LINES).join('\n')}`;
    }
    throw new PierheadError(isDisconnected(thrown) ? 'ERR_START_FAILED' : (thrown as PierheadError).code, message);
  }
}
