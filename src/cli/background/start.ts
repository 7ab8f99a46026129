import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { PierheadError, quote, toError } from '../../base/errors.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import { fileError } from '../../base/text-file.js';
import type { Config } from '../../command-config.js';
import { reasonToSkip } from '../config/plan.js';
import { CONFIG_RULES, checkConfig, PATH } from '../config/rules.js';
import type { Invocation } from '../config/settings.js';
import { readPlan } from '../serve/read-plan.js';
import { STOP_SIGNALS } from '../serve/signals.js';
import { announce, print, printError, readable } from '../terminal/output.js';
import { kindOf } from '../watch/stamps.js';
import { forkServer } from './fork-server.js';
import { defaultLogFile } from './records.js';

/** Keys of the config, which win as flags do. They go to another process, so they must be plain data. */
export interface StartOptions extends Config {
  /** The config file, if it is not the usual one. */
  config?: string;
  /** The working folder of the server, which paths here are relative to. That of this process by default. */
  cwd?: string;
}

/** A server in a process of its own. */
export interface StartedServer extends AsyncDisposable {
  /** Of the first app on the first connector, with no slash at the end. */
  readonly url: string;
  /** Of each app on each connector. */
  readonly urls: readonly string[];
  readonly pid: number;
  /** Resolves when the requests have finished and the process has ended. Rejects if it crashed. */
  stop(): Promise<void>;
}

/** `pierhead start`. */
export async function startInBackground(invocation: Invocation): Promise<number> {
  const plan = await readPlan(invocation);
  const reason = reasonToSkip(plan, 'start');
  if (reason) {
    print(reason);
    return 0;
  }
  const logFile = plan.logFile ?? defaultLogFile(invocation.cwd);
  const { child, urls, notes } = await forkServer(invocation, { isDetached: true, logFile });
  announce({ urls, notes });
  print(`Process ${child.pid} writes to ${readable(logFile)}. End it with: pierhead stop`);
  return 0;
}

/** `pierhead start -- command`. A skipped server leaves the command to run alone. */
export async function runAround(invocation: Invocation, command: readonly string[]): Promise<number> {
  const server = await startAttached(invocation);
  const status = await runCommand(command, server ? { PIERHEAD_URL: server.url } : {});
  try {
    await server?.stop();
    return status;
  } catch (thrown) {
    printError(toError(thrown).message);
    return status || 1;
  }
}

export async function startFromCode(options: StartOptions): Promise<StartedServer | undefined> {
  checkOptions('start', options, { ...CONFIG_RULES, config: PATH, cwd: PATH });
  const { cwd = '.', config, ...settings } = options;
  checkConfig('start', settings);
  for (const [name, value] of Object.entries(settings)) checkValue(`The option ${name} of start`, value, PLAIN_DATA);
  if (kindOf(cwd) !== 'folder') throw fileError(cwd, undefined, 'there is no such folder');
  return startAttached({ cwd: resolve(cwd), flags: { ...settings, config } });
}

const PLAIN_DATA = is.rule('what JSON can hold (put the rest in the config file)', function isPlain(value): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function' && value !== Infinity;
  return (Array.isArray(value) || value.constructor?.name === 'Object') && Object.values(value).every(isPlain);
});

async function startAttached(invocation: Invocation): Promise<StartedServer | undefined> {
  const plan = await readPlan(invocation);
  const reason = reasonToSkip(plan, 'start');
  if (reason) {
    print(reason);
    return undefined;
  }
  const { child, urls, end } = await forkServer(invocation, { isDetached: false, logFile: plan.logFile });
  // The server stops when its channel closes, so a process that forgets it can still exit.
  child.unref();
  child.channel?.unref();
  const stop = async (): Promise<void> => {
    child.ref();
    if (child.connected) child.disconnect();
    const problem = await end;
    if (problem) throw new PierheadError('ERR_STOP_FAILED', `The server's process ${problem}`);
  };
  return { url: urls[0] as string, urls, pid: child.pid as number, stop, [Symbol.asyncDispose]: stop };
}

/** Resolves to the status that a shell would give. */
async function runCommand([program = '', ...args]: readonly string[], variables: object): Promise<number> {
  const options = { stdio: 'inherit', env: { ...process.env, ...variables } } as const;
  // On Windows, npm and its like are batch files, which only a shell can run.
  const child =
    process.platform === 'win32'
      ? spawn([program, ...args].map(quoteForWindows).join(' '), { ...options, shell: true })
      : spawn(program, args, options);
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  try {
    const [status, signal] = await once(child, 'exit');
    return status ?? 128 + constants.signals[signal as NodeJS.Signals];
  } catch (thrown) {
    const isMissing = (thrown as NodeJS.ErrnoException).code === 'ENOENT';
    printError(`Cannot run ${quote(program)}: ${isMissing ? 'there is no such program' : toError(thrown).message}`);
    return isMissing ? 127 : 126;
  }
}

const quoteForWindows = (word: string): string =>
  /^[\w./:\\=@-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
