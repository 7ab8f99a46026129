import { isDeepStrictEqual } from 'node:util';
import { PierheadError, TimeoutError } from '../../base/errors.js';
import type { Plan } from '../config/plan.js';
import type { Invocation } from '../config/settings.js';
import type { Loaded, WorkerApi } from '../ipc/protocol.js';
import { type AppProcess, type Launch, launchOf } from './app-process.js';
import { claimInspector } from './inspector.js';

type ServeOrder = Omit<Parameters<WorkerApi['serve']>[0], 'udp'>;
type Guess = Partial<Plan> & Pick<Plan, 'cwd' | 'startTimeout'>;

/** One state of the config and the apps, and the processes that run it. */
export class Version {
  /** One for each worker. A place is empty while its process is being replaced. */
  readonly processes: (AppProcess | undefined)[] = [];
  plan!: Plan;
  loaded!: Loaded;
  order!: ServeOrder;
  readonly #invocation: Invocation;
  readonly #fork: (launch: Launch) => AppProcess;
  #isAbandoned = false;

  constructor(invocation: Invocation, fork: (launch: Launch) => AppProcess) {
    this.#invocation = invocation;
    this.#fork = fork;
  }

  /** @param guess What the config is likely to say. It is read by an app process, which needs some of it to be forked. */
  async configure(guess: Guess): Promise<void> {
    const [first, plan] = await this.#forkAt(0, guess);
    this.plan = plan;
    if (isDeepStrictEqual(first.launch, launchOf(this.plan))) return;
    this.processes.length = 0;
    void first.stop(0);
  }

  /** Loads and starts the apps in each process. */
  async load(former: Version | undefined): Promise<void> {
    const hadModule = former?.loaded.withModule ?? [];
    const loads = Array.from({ length: Math.max(this.plan.workers, 1) }, async (_, index) => {
      const process = this.processes[index] ?? (await this.#forkConfigured(index));
      // Later versions get the debugger's port once the one before has given it up.
      if (!former) await this.inspect(index, true);
      return inTime(process, this.plan.startTimeout, process.call('load', { hadModule }));
    });
    [this.loaded] = (await Promise.all(loads)) as [Loaded];
  }

  async serve(order: ServeOrder): Promise<void> {
    this.order = order;
    await Promise.all(
      this.running.map((process) =>
        inTime(process, this.plan.startTimeout, process.call('serve', { ...order, udp: process.udp })),
      ),
    );
    const ended = this.running.find(({ hasEnded }) => hasEnded);
    if (ended)
      throw new PierheadError(
        'ERR_START_FAILED',
        `The app's process ${(await ended.end) ?? 'exited'} before it was ready`,
      );
  }

  /** Starts a process in the place of one that has ended. It loads the files as they are now. */
  async replace(index: number): Promise<AppProcess> {
    const process = await this.#forkConfigured(index);
    const steps = async (): Promise<void> => {
      await this.inspect(index, false);
      await process.call('load', { hadModule: this.loaded.withModule });
      await process.call('serve', { ...this.order, udp: process.udp });
    };
    await inTime(process, this.plan.startTimeout, steps());
    return process;
  }

  async inspect(index: number, mayWait: boolean): Promise<void> {
    const address = claimInspector(this.plan.nodeArgs ?? [], index);
    if (address) await this.processes[index]?.call('inspect', { ...address, waits: mayWait && address.waits });
  }

  get running(): AppProcess[] {
    return this.processes.filter((process) => process !== undefined);
  }

  /** For a version that will not serve. */
  abandon(): Promise<unknown> {
    this.#isAbandoned = true;
    return Promise.all(this.running.map((process) => process.stop(0)));
  }

  /** Resolves to a new process, and the plan that it has read. */
  async #forkAt(index: number, guess: Guess): Promise<[AppProcess, Plan]> {
    if (this.#isAbandoned) throw new PierheadError('ERR_START_FAILED', 'The version was abandoned');
    const process = this.#fork(launchOf(guess));
    this.processes[index] = process;
    try {
      return [process, await inTime(process, guess.startTimeout, process.call('configure', this.#invocation))];
    } catch (thrown) {
      // A spare may have been killed so lately that it still seemed to be there.
      if (process.wasSpare && process.exitCode === null && !(thrown instanceof TimeoutError))
        return this.#forkAt(index, guess);
      throw thrown;
    }
  }

  async #forkConfigured(index: number): Promise<AppProcess> {
    const [process, { addresses }] = await this.#forkAt(index, this.plan);
    if (isDeepStrictEqual(addresses, this.plan.addresses)) return process;
    await process.stop(0);
    throw new PierheadError('ERR_START_FAILED', 'The connectors in the config have changed. Redeploy to apply that.');
  }
}

/** The limit is kept here, since a process that is stuck in a loop cannot keep it. */
function inTime<Result>(process: AppProcess, timeout: number, step: Promise<Result>): Promise<Result> {
  const message = `The app did not start within startTimeout (${timeout} ms)`;
  const timer =
    timeout > 0 ? setTimeout(() => process.kill(new TimeoutError('ERR_START_TIMEOUT', message)), timeout) : undefined;
  return step.finally(() => clearTimeout(timer));
}
