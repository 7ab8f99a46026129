import { type ChildProcess, fork } from 'node:child_process';
import { closeSync, fstatSync, readFileSync } from 'node:fs';
import { PierheadError, TimeoutError } from '../../base/errors.js';
import type { Invocation, Settings } from '../config/settings.js';
import { openLog } from '../deploy/request-logs.js';
import { exitOf, startChild } from '../messages.js';
import { CHILD_NODE_ARGS, CHILD_PROGRAM } from '../package-files.js';

export interface ForkedServer {
  readonly child: ChildProcess;
  readonly urls: readonly string[];
  readonly notes: readonly string[];
  /** Resolves when the process has ended: to how, if that was not cleanly. */
  readonly end: Promise<string | undefined>;
}

export interface ForkOptions {
  /** Whether the server outlives this process. */
  readonly isDetached: boolean;
  /** Without one, the server shares the output of this process. */
  readonly logFile: string | undefined;
}

/** The server reports a slow start itself. This is for one that is stuck in a loop. */
const KILL_MARGIN = 10_000;
const MAX_SHOWN_LINES = 20;

/** Resolves when the server is ready. If it never is, no process is left. */
export async function forkServer(
  invocation: Invocation,
  settings: Settings,
  options: ForkOptions,
): Promise<ForkedServer> {
  const { isDetached, logFile } = options;
  const { nodeArgs = [], startTimeout, workers } = settings;
  const log = logFile === undefined ? undefined : openLog(logFile);
  const logStart = log === undefined ? 0 : fstatSync(log).size;
  const child = fork(CHILD_PROGRAM, {
    cwd: invocation.cwd,
    // With workers, the arguments are for the processes that run the app.
    execArgv: [...CHILD_NODE_ARGS, ...(workers > 0 ? [] : nodeArgs)],
    detached: isDetached,
    stdio: ['ignore', log ?? 'inherit', log ?? 'inherit', 'ipc'],
  });
  if (log !== undefined) closeSync(log);
  const end = exitOf(child);
  const timer = startTimeout > 0 ? setTimeout(() => child.kill('SIGKILL'), startTimeout + KILL_MARGIN) : undefined;
  try {
    const { urls, notes } = await startChild(child, { pierhead: 'serve', invocation, isDetached });
    return { child, urls, notes, end };
  } catch (thrown) {
    const { code, message } = thrown as PierheadError;
    if (child.killed) {
      throw new TimeoutError('ERR_START_TIMEOUT', `The app did not start within startTimeout (${startTimeout} ms)`);
    }
    if (logFile === undefined || !message.endsWith('before it was ready')) throw thrown;
    const output = readFileSync(logFile).subarray(logStart).toString().trimEnd().split('\n').slice(-MAX_SHOWN_LINES);
    throw new PierheadError(code, output[0] === '' ? message : `${message}:\n${output.join('\n')}`);
  } finally {
    clearTimeout(timer);
  }
}
