import { type ChildProcess, fork } from 'node:child_process';
import cluster from 'node:cluster';
import { randomBytes } from 'node:crypto';
import { noop } from '../../base/callback.js';
import { PierheadError } from '../../base/errors.js';
import { OWNER_LENGTH } from '../../server/transport/quic/port-sharing.js';
import type { Plan } from '../config/plan.js';
import { Channel } from '../ipc/channel.js';
import { DatagramQueue } from '../ipc/datagram-queue.js';
import { exitOf } from '../ipc/exit.js';
import {
  APP_STOP_TIMEOUT,
  type Arrival,
  type SupervisorApi,
  type UdpIdentity,
  type WorkerApi,
} from '../ipc/protocol.js';
import type { SocketHandle } from '../ipc/socket-handle.js';
import { WORKER_PROGRAM } from '../package-files.js';
import { environmentWithoutInspector, withoutInspector } from './inspector.js';
import type { Borrower } from './port.js';

/** What must be known before an app process is forked. */
export interface Launch {
  readonly cwd: string;
  readonly execArgv: readonly string[];
  /** Workers belong to a cluster, so that they can share a further port that the app opens itself. */
  readonly isWorker: boolean;
}

/** What an app process tells the version that it belongs to. */
export type Owner = Pick<
  SupervisorApi,
  'addInputs' | 'takeBack' | 'portBorrowed' | 'forward' | 'callShared' | 'signalled'
>;

/** Beyond its own time limits. A process that needs it is stuck in a loop, and cannot receive messages. */
const KILL_MARGIN = 2000;

const UDP_SECRET = randomBytes(32);
let processCount = 0;

export function launchOf(
  { cwd, nodeArgs = [], workers = 0 }: Partial<Plan> & Pick<Plan, 'cwd'>,
  inherited: readonly string[] = process.execArgv,
): Launch {
  return { cwd, execArgv: withoutInspector([...inherited, ...nodeArgs]), isWorker: workers > 0 };
}

function forkWorker({ cwd, execArgv, isWorker }: Launch): ChildProcess {
  const env = environmentWithoutInspector();
  const stdio = ['ignore', 'inherit', 'inherit', 'ipc'] as const;
  const options = { cwd, execArgv: [...execArgv], stdio: [...stdio], serialization: 'advanced' as const };
  if (!isWorker) return fork(WORKER_PROGRAM, { ...options, env });
  cluster.setupPrimary({ ...options, exec: WORKER_PROGRAM, args: [] });
  return cluster.fork(env).on('error', noop).process;
}

/** A process that runs, or is about to run, one version of the apps. */
export class AppProcess implements Borrower {
  readonly launch: Launch;
  /** Resolves when it has ended: to how, if that was not cleanly. */
  readonly end: Promise<string | undefined>;
  readonly udp: UdpIdentity = { owner: ++processCount % 256 ** OWNER_LENGTH, secret: UDP_SECRET };
  /** For its QUIC connections, from other processes. */
  readonly datagrams = new DatagramQueue((datagrams) => this.#channel.notify('receive', datagrams));
  /** A spare has none. */
  owner: Owner | undefined;
  /** What it has reported as the reason for its end. */
  failure: string | undefined;
  hasEnded = false;
  wasSpare = false;
  /** Whether it gets new connections. */
  isServing = false;
  readonly #child: ChildProcess;
  readonly #channel: Channel<WorkerApi>;
  readonly #booted: Promise<unknown>;
  #hasLoaded = false;
  #killedFor: Error | undefined;

  constructor(launch: Launch) {
    let onBooted = noop;
    const api: SupervisorApi = {
      booted: () => onBooted(),
      addInputs: (stamps) => this.owner?.addInputs(stamps),
      takeBack: (arrival, handle) => this.owner?.takeBack(arrival, handle),
      portBorrowed: (key, copy) => this.owner?.portBorrowed(key, copy),
      forward: (datagrams) => this.owner?.forward(datagrams),
      callShared: (calls) => this.owner?.callShared(calls) ?? [],
      signalled: (signal) => (this.owner ? this.owner.signalled(signal) : void this.kill()),
      failed: (description) => {
        this.failure ??= description;
      },
    };
    this.launch = launch;
    this.#child = forkWorker(launch);
    this.#channel = new Channel(this.#child, api);
    this.end = exitOf(this.#child).finally(() => {
      this.hasEnded = true;
    });
    // A message that comes before the program has begun may be lost.
    this.#booted = new Promise<void>((resolve) => {
      onBooted = resolve;
      void this.end.then(onBooted);
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** `null` if it is running, or was killed. */
  get exitCode(): number | null {
    return this.#child.exitCode;
  }

  /** A step on the way to serving. If it fails, this rejects once the process has ended. */
  async call<Name extends 'warmUp' | 'configure' | 'load' | 'serve' | 'inspect'>(
    step: Name,
    order: Parameters<WorkerApi[Name]>[0],
  ): Promise<Awaited<ReturnType<WorkerApi[Name]>>> {
    await this.#booted;
    try {
      const result = await this.#channel.call(step, order);
      this.#hasLoaded ||= step === 'load';
      return result;
    } catch (thrown) {
      if (this.#child.connected) throw thrown;
      const problem = (await this.end) ?? 'exited';
      throw (
        this.#killedFor ??
        new PierheadError('ERR_START_FAILED', this.failure ?? `The app's process ${problem} before it was ready`)
      );
    }
  }

  /** Rejects if the process ends before it has the connection. */
  accept(arrival: Arrival, handle: SocketHandle): Promise<void> {
    return this.#channel.transfer('accept', arrival, handle);
  }

  borrowPort(key: string, handle: SocketHandle): void {
    this.#channel.transfer('borrowPort', key, handle).catch(noop);
  }

  returnPort(key: string): Promise<void> {
    return this.#channel.call('returnPort', key).catch(noop);
  }

  /**
   * Lets it finish its requests, however long they take. Resolves when it takes no further ones.
   * @param timeout If it does not even answer in this time, it is stuck in a loop, and is killed.
   */
  async retire(timeout: number): Promise<void> {
    const timer = setTimeout(() => this.kill(), timeout + KILL_MARGIN);
    await this.#channel.call('retire', undefined).catch(noop);
    clearTimeout(timer);
  }

  /** Gives its requests `timeout` to finish. Resolves as `end` does. */
  stop(timeout: number): Promise<string | undefined> {
    const timer = setTimeout(
      () => this.kill(),
      this.#hasLoaded ? timeout + APP_STOP_TIMEOUT + KILL_MARGIN : KILL_MARGIN,
    );
    void this.#booted.then(() => this.#channel.notify('stop', timeout));
    return this.end.finally(() => clearTimeout(timer));
  }

  /** @param reason What the step that is under way rejects with. */
  kill(reason?: Error): Promise<string | undefined> {
    this.#killedFor ??= reason;
    this.#child.kill('SIGKILL');
    return this.end;
  }
}
