import { noop } from '../../base/callback.js';
import { PierheadError, TimeoutError } from '../../base/errors.js';
import { isRedeployable, type Plan, planOf } from '../config/plan.js';
import { type Invocation, loadSettings, type Settings } from '../config/settings.js';
import { type Apps, startApps } from '../deploy/apps.js';
import { WorkFolders } from '../deploy/work-folder.js';
import { Channel } from '../ipc/channel.js';
import {
  APP_STOP_TIMEOUT,
  type Arrival,
  type CompilerSetup,
  type Datagram,
  type Loaded,
  type SupervisorApi,
  type WorkerApi,
} from '../ipc/protocol.js';
import type { SocketHandle } from '../ipc/socket-handle.js';
import { AppModules } from '../modules/app-modules.js';
import { STOP_SIGNALS } from '../serve/signals.js';
import { describeFailure } from '../terminal/failure.js';
import { printError } from '../terminal/output.js';
import { Inputs } from '../watch/inputs.js';
import { AppServer } from './app-server.js';
import { shareState } from './shared-state.js';
import { ORPHAN_TIMEOUT, startWatchdog } from './watchdog.js';

/** What a replaced version gets for work that no request and no `stop()` waits for. */
const LINGER_TIME = 1000;
/** An exit takes processor time that the first requests of the next version need more. */
const EXIT_DELAY = 50;

type OrderOf<Name extends keyof WorkerApi> = Parameters<WorkerApi[Name]>[0];

/** The process that runs one version of the config and the apps, as the supervisor directs. */
export class AppWorker implements WorkerApi {
  readonly #exit: (status: number) => void;
  readonly #supervisor = new Channel<SupervisorApi>(process, this);
  readonly #inputs = new Inputs((path, stamp) => this.#onInput(path, stamp));
  readonly #modules = new AppModules(this.#inputs);
  readonly #sharing = shareState(this.#supervisor);
  #unsentInputs: [string, string][] = [];
  /** The step that is under way. Each waits for the one before. */
  #step: Promise<unknown> = Promise.resolve();
  #settings!: Settings;
  #workFolders: WorkFolders | undefined;
  #apps: Apps | undefined;
  #server: AppServer | undefined;
  #ending: Promise<void> | undefined;
  #lingers = false;
  #isInspected = false;

  constructor(exit: (status: number) => void) {
    this.#exit = exit;
    // A terminal sends these to every process of the command. The supervisor decides what follows.
    for (const signal of STOP_SIGNALS) process.on(signal, () => this.#supervisor.notify('signalled', signal));
    process.on('SIGHUP', noop);
    process.once('disconnect', () => (this.#server ? this.stop(ORPHAN_TIMEOUT / 3) : exit(1)));
    startWatchdog();
    void this.#supervisor.notify('booted', undefined);
  }

  warmUp(compiler: CompilerSetup | undefined): Promise<void> {
    // What fails here fails again in the load, where it is reported.
    const warmUp = (setup: CompilerSetup): Promise<unknown> =>
      Promise.all([import('./features.js'), this.#modules.warmUp(setup)]).catch(noop);
    return this.#run(async () => void (compiler && (await warmUp(compiler))));
  }

  configure(invocation: Invocation): Promise<Plan> {
    return this.#run(async () => {
      const settings = await failIfStuck(loadSettings(invocation, this.#inputs, (path) => this.#modules.import(path)));
      this.#settings = settings;
      this.#modules.setup = undefined;
      return planOf(settings);
    });
  }

  load({ hadModule }: OrderOf<'load'>): Promise<Loaded> {
    return this.#run(async () => {
      const settings = this.#settings;
      const withModule = new Set<string>();
      Object.assign(process.env, settings.env);
      this.#workFolders = new WorkFolders(settings);
      this.#apps = await startApps({
        settings,
        inputs: this.#inputs,
        importModule: (path) => this.#modules.import(path),
        workFolders: this.#workFolders,
        hadModule: new Set(hadModule),
        withModule,
      });
      await this.#modules.finishLoading();
      this.#sharing.finishLoading();
      return { contextPaths: this.#apps.contextPaths, withModule: [...withModule], compiler: this.#modules.setup };
    });
  }

  serve(order: OrderOf<'serve'>): Promise<void> {
    return this.#run(async () => {
      const server = new AppServer(this.#settings, order, (this.#apps as Apps).handler, this.#supervisor);
      await server.start();
      this.#server = server;
      // While an app is being written, the next save mends it. In production a crash stays a crash.
      if (isRedeployable(this.#settings)) {
        process.on('uncaughtException', (thrown) => printError(`Uncaught: ${describeFailure(thrown)}`));
      }
    });
  }

  inspect({ port, host, waits }: OrderOf<'inspect'>): void {
    process.getBuiltinModule('node:inspector').open(port, host, waits);
    this.#isInspected = true;
  }

  accept(arrival: Arrival, handle: SocketHandle): void {
    this.#server?.accept(arrival, handle);
  }

  borrowPort(key: string, handle: SocketHandle): void {
    if (this.#server?.borrowPort(key, handle)) this.#supervisor.transfer('portBorrowed', key, handle).catch(noop);
    else handle.close();
  }

  returnPort(key: string): void {
    this.#server?.returnPort(key);
  }

  receive(datagrams: readonly Datagram[]): void {
    this.#server?.receive(datagrams);
  }

  async retire(): Promise<void> {
    this.#lingers = true;
    this.#end(this.#server?.stop());
    // The next version needs the debugger's port.
    if (this.#isInspected) process.getBuiltinModule('node:inspector').close();
    await this.#server?.whenIdleHaveLeft();
  }

  stop(timeout: number): void {
    this.#lingers = false;
    this.#end(this.#server?.stop(timeout));
  }

  /** If a step fails, the process ends, and the promise never settles. */
  #run<Result>(step: () => Promise<Result>): Promise<Result> {
    const result = this.#step.then(step);
    this.#step = result.catch(noop);
    return new Promise((resolve) => {
      result.then(resolve, async (thrown) => {
        await this.#supervisor.notify('failed', describeFailure(thrown));
        this.#end(undefined, 1);
      });
    });
  }

  #end(drained: Promise<void> | undefined, status = 0): void {
    drained?.catch(noop);
    this.#ending ??= (async () => {
      try {
        await Promise.all([drained, this.#settings && this.#step]);
        if (this.#apps) await stopInTime(this.#apps);
      } catch (thrown) {
        await this.#supervisor.notify('failed', describeFailure(thrown));
        return this.#exit(1);
      }
      if (!this.#lingers) return this.#exit(status);
      setTimeout(() => process.channel?.unref(), EXIT_DELAY);
      setTimeout(this.#exit, LINGER_TIME, status).unref();
    })();
  }

  #onInput(path: string, stamp: string): void {
    if (this.#workFolders?.contains(path) || this.#unsentInputs.push([path, stamp]) > 1) return;
    queueMicrotask(() => void this.#supervisor.notify('addInputs', this.#unsentInputs.splice(0)));
  }
}

/** The config is what sets `startTimeout`, so a config that waits for nothing should not take that long to fail. */
function failIfStuck<Result>(loading: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const message = 'A top-level await in the config waits for something that will never happen';
    const onStuck = (): void => reject(new PierheadError('ERR_START_FAILED', message));
    process.once('beforeExit', onStuck).channel?.unref();
    loading.then(resolve, reject).finally(() => process.off('beforeExit', onStuck).channel?.ref());
  });
}

function stopInTime(apps: Apps): Promise<void> {
  return new Promise((resolve, reject) => {
    const message = `The stop() of the app did not finish within ${APP_STOP_TIMEOUT} ms`;
    const timer = setTimeout(() => reject(new TimeoutError('ERR_STOP_TIMEOUT', message)), APP_STOP_TIMEOUT);
    apps
      .stop()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
