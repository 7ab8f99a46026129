import type { ChildProcess } from 'node:child_process';
import cluster from 'node:cluster';
import { HttpStatus } from '../../../generated/http-status.js';
import { noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { Server } from '../../server/index.js';
import type { Settings } from '../config/settings.js';
import { exitOf, onMessage, sendMessage, startChild } from '../messages.js';
import { CHILD_NODE_ARGS, CHILD_PROGRAM } from '../package-files.js';
import { print, printError, printWarning } from '../terminal/output.js';
import { APP_STOP_TIMEOUT } from './app-server.js';
import { connectorsOf, type SharedOptions } from './connectors.js';
import type { Service } from './service.js';
import type { Setup } from './setup.js';

const FIRST_DELAY = 100;
const MAX_DELAY = 10_000;
/** A worker that lasts this long was not part of a loop of crashes. */
const STABLE_TIME = 10_000;
/** Beyond its own time limits. A worker that needs it is stuck in a loop, and cannot receive messages. */
const KILL_MARGIN = 2000;

/** Serves the apps from processes that share the ports. */
export async function startWorkers(setup: Setup, shared: SharedOptions): Promise<Service> {
  const workers = new Workers(setup, { ...shared, ports: await choosePorts(setup.settings) });
  await workers.start();
  return workers;
}

/** Were it left to the workers, port 0 would become another port whenever all of them had crashed. */
async function choosePorts(settings: Settings): Promise<(number | undefined)[]> {
  const connectors = connectorsOf(settings);
  const addresses = connectors.filter(({ socketPath }) => socketPath === undefined);
  if (addresses.length === 0) return [];
  const probe = new Server({
    connectors: addresses.map(({ host, port = 0 }) => ({ host, port })),
    handler: (_request, response) => response.sendError(HttpStatus.SERVICE_UNAVAILABLE),
  });
  await probe.start();
  const ports = connectors.map((connector) => probe.connectors[addresses.indexOf(connector)]?.port);
  await probe.stop({ timeout: 0 });
  return ports;
}

class Workers implements Service {
  urls: readonly string[] = [];
  readonly #setup: Setup;
  readonly #shared: SharedOptions;
  /** Each living worker, with how it ends. */
  readonly #ends = new Map<ChildProcess, Promise<string | undefined>>();
  readonly #ready = new WeakSet<ChildProcess>();
  #isStopping = false;

  constructor(setup: Setup, shared: SharedOptions) {
    this.#setup = setup;
    this.#shared = shared;
  }

  async start(): Promise<void> {
    const { workers, nodeArgs = [], cwd } = this.#setup.settings;
    const execArgv = [...CHILD_NODE_ARGS, ...nodeArgs];
    cluster.setupPrimary({
      exec: CHILD_PROGRAM,
      args: [],
      execArgv,
      cwd,
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    try {
      await Promise.all(Array.from({ length: workers }, () => this.#fork(0)));
    } catch (thrown) {
      await this.stop(true).catch(noop);
      throw thrown;
    }
  }

  redeploy(): void {
    for (const worker of this.#ends.keys()) void sendMessage(worker, { pierhead: 'redeploy' });
  }

  async stop(isForced = false): Promise<void> {
    this.#isStopping = true;
    const killDelay = (isForced ? 0 : this.#setup.settings.stopTimeout) + APP_STOP_TIMEOUT + KILL_MARGIN;
    const stopped = [...this.#ends].map(async ([worker, end]) => {
      const isReady = this.#ready.has(worker);
      const timer = setTimeout(() => worker.kill('SIGKILL'), killDelay);
      if (isReady) void sendMessage(worker, { pierhead: 'stop', isForced });
      else worker.kill();
      const problem = await end;
      clearTimeout(timer);
      return isReady && problem ? `Worker ${worker.pid} ${problem} while it was stopping` : undefined;
    });
    const problem = (await Promise.all(stopped)).find(Boolean);
    if (problem) throw new PierheadError('ERR_STOP_FAILED', problem);
  }

  /** @param delay How long this worker was waited for, after the crash of the one before it. */
  async #fork(delay: number): Promise<number | undefined> {
    const { process: worker } = cluster.fork().on('error', noop);
    const end = exitOf(worker);
    this.#ends.set(worker, end);
    void end.then(() => this.#ends.delete(worker));
    const { urls } = await startChild(worker, {
      pierhead: 'work',
      invocation: this.#setup.invocation,
      shared: this.#shared,
    });
    const readyAt = performance.now();
    this.urls = urls;
    this.#ready.add(worker);
    onMessage(worker, 'failed', ({ description }) => printError(description));
    void end.then((problem = 'exited') => {
      if (this.#isStopping) return;
      printWarning(`Worker ${worker.pid} ${problem}; starting another`);
      this.#replace(performance.now() - readyAt < STABLE_TIME ? delay : 0);
    });
    return worker.pid;
  }

  #replace(delay: number): void {
    const next = Math.min(Math.max(2 * delay, FIRST_DELAY), MAX_DELAY);
    setTimeout(async () => {
      try {
        if (!this.#isStopping) print(`Worker ${await this.#fork(next)} is ready`);
      } catch (thrown) {
        if (this.#isStopping) return;
        printError(`${toError(thrown).message}\nTrying another worker in ${next} ms.`);
        this.#replace(next);
      }
    }, delay);
  }
}
