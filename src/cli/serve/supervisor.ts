import { setTimeout as sleep } from 'node:timers/promises';
import { noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { encodePath } from '../../http/canonical-path.js';
import { GeneratedModules } from '../codegen/generated-modules.js';
import { readVariables } from '../config/flags.js';
import { isRedeployable, type Plan } from '../config/plan.js';
import { DEFAULTS, type Invocation } from '../config/settings.js';
import { RETIRED_IDLE_TIMEOUT, type Started } from '../ipc/protocol.js';
import { describeFailure } from '../terminal/failure.js';
import { announce, paint, print, printError, printWarning, readable } from '../terminal/output.js';
import { Watcher } from '../watch/watcher.js';
import { type AppProcess, type Launch, launchOf } from './app-process.js';
import { type LocalCertificate, localCertificate } from './certificate.js';
import { routeDatagrams } from './datagram-router.js';
import { Dispatcher } from './dispatcher.js';
import { Ports } from './ports.js';
import { SharedState } from './shared-state.js';
import { Spares } from './spares.js';
import { Version } from './version.js';

/** How long a load may take before a further change starts another in its place. */
const SLOW_LOAD_TIME = 1000;
/** How long a redeploy waits for the old version to confirm that it takes no more requests. */
const RETIRE_TIMEOUT = RETIRED_IDLE_TIMEOUT + 500;
/** A save is often followed at once by another, such as a formatter's. */
const MIN_SPARES = 2;
const FIRST_DELAY = 100;
const MAX_DELAY = 10_000;
/** A process that lasts this long was not part of a loop of crashes. */
const STABLE_TIME = 10_000;

/** A version on its way to serving. */
interface Deployment {
  readonly version: Version;
  /** Whether a change abandons it. */
  isSlow: boolean;
  /** Whether another has been asked for meanwhile. */
  isOutdated: boolean;
  done?: Promise<void>;
}

/** Holds the ports, keeps the last version that loaded in service, and replaces it when asked or when files change. */
export class Supervisor {
  /** Is called after each redeploy. */
  onRedeployed: () => void = noop;
  /** Is called if the app ends its only process in production, with the status that the command should have. */
  onExit: (status: number) => void = noop;
  readonly #invocation: Invocation;
  readonly #dispatcher = new Dispatcher();
  readonly #ports = new Ports(this.#dispatcher);
  readonly #spares = new Spares();
  readonly #shared = new SharedState();
  readonly #watcher = new Watcher((paths) => this.#onChange(paths));
  readonly #generated = new GeneratedModules((path, stamp) => this.#watcher.add(path, stamp));
  /** All but the spares, of every version. */
  readonly #living = new Set<AppProcess>();
  readonly #certificates = new Map<string, LocalCertificate>();
  #current: Version;
  /** The version whose inputs are watched: the newest, even if it has failed. */
  #latest: Version;
  #deployment: Deployment | undefined;
  #isStopping = false;

  private constructor(invocation: Invocation) {
    this.#invocation = invocation;
    this.#current = this.#latest = this.#newVersion();
  }

  /** Reads the config. */
  static async configure(invocation: Invocation): Promise<Supervisor> {
    const supervisor = new Supervisor(invocation);
    const flags = Object.entries(invocation.flags).filter(([, value]) => value !== undefined);
    await supervisor.#current.configure({
      ...DEFAULTS,
      ...readVariables(process.env),
      ...Object.fromEntries(flags),
      cwd: invocation.cwd,
    });
    return supervisor;
  }

  get plan(): Plan {
    return this.#current.plan;
  }

  get started(): Started {
    const { plan, loaded, order } = this.#current;
    const paths = [...new Set(loaded.contextPaths)].map((path) => encodePath(path));
    // The URL of such a connector names the loopback address, which would hide who else can come.
    const isOpen = plan.addresses.some(({ place }) => 'host' in place && ['0.0.0.0', '::'].includes(place.host));
    return {
      urls: plan.addresses.flatMap((address) => paths.map((path) => this.#ports.urlOf(address) + path)),
      notes: [
        ...(order.certificate?.file ? [`The local certificate is ${order.certificate.file}`] : []),
        ...(isOpen ? ['Other machines can connect, at every address of this one'] : []),
      ],
    };
  }

  /** Rejects if the first version fails. */
  async start(): Promise<void> {
    await this.#loadFirst();
    await this.#open(this.#current);
    this.#switchTo(this.#current);
    this.#prepareForNext();
  }

  /** Loads a new version. If one is loading, that is finished first, unless it is slow. */
  redeploy(changed: readonly string[] = []): void {
    if (this.#isStopping) return;
    const former = this.#deployment;
    if (former && !former.isSlow) {
      former.isOutdated = true;
      return;
    }
    void former?.version.abandon();
    const deployment: Deployment = { version: this.#newVersion(), isSlow: false, isOutdated: false };
    this.#deployment = deployment;
    this.#latest = deployment.version;
    this.#watcher.reset();
    deployment.done = this.#deploy(deployment, changed);
  }

  /** Drains. A forced call breaks off the requests that are left. */
  async stop(isForced: boolean): Promise<void> {
    const timeout = isForced ? 0 : this.plan.stopTimeout;
    const deadline = performance.now() + timeout;
    this.#isStopping = true;
    this.#watcher.setInterval(undefined);
    const loading = this.#deployment?.version;
    const others = Promise.all([
      this.#spares.close(),
      loading !== this.#current && loading?.abandon(),
      this.#deployment?.done,
    ]);
    await this.#ports.keepOnly([]);
    await Promise.race([this.#dispatcher.whenEmpty(), sleep(timeout, undefined, { ref: false })]);
    this.#dispatcher.close();
    const serving = this.#current.running.filter(({ isServing }) => isServing);
    const timeLeft = Math.max(Math.ceil(deadline - performance.now()), 0);
    await Promise.all([others, ...[...this.#living].map((process) => process.stop(timeLeft))]);
    for (const process of serving) {
      const problem = await process.end;
      if (problem)
        throw new PierheadError(
          'ERR_STOP_FAILED',
          process.failure ?? `${this.#nameOf(process)} ${problem} while it was stopping`,
        );
    }
  }

  #newVersion(): Version {
    const version: Version = new Version(this.#invocation, (launch) => this.#fork(version, launch));
    return version;
  }

  #fork(version: Version, launch: Launch): AppProcess {
    const process = this.#spares.take(launch);
    process.owner = {
      addInputs: (stamps) => {
        if (version !== this.#latest) return;
        for (const [path, stamp] of stamps) {
          this.#watcher.add(path, stamp);
          this.#generated.note(path);
        }
      },
      takeBack: (arrival, handle) => this.#dispatcher.dispatch({ arrival, handle, close: () => handle.close() }),
      portBorrowed: (key, copy) => this.#ports.onBorrowed(process, key, copy),
      forward: (datagrams) => routeDatagrams(datagrams, process, this.#living),
      callShared: (calls) => calls.map((call) => this.#shared.call(call)),
      // If the signal went to the whole group, this process has its own by then.
      signalled: (signal) => setTimeout(() => this.#onSignalled(process, signal), FIRST_DELAY),
    };
    this.#living.add(process);
    void process.end.then(() => this.#living.delete(process));
    return process;
  }

  #onChange(paths: readonly string[]): void {
    // A load may yet read the files as they are now, so they are compared again after it.
    if (!this.#deployment || this.#deployment.isSlow) this.redeploy(paths);
  }

  /** Never rejects. */
  async #deploy(deployment: Deployment, changed: readonly string[]): Promise<void> {
    const { version } = deployment;
    const former = this.#current;
    const startedAt = performance.now();
    const isWanted = (): boolean => this.#deployment === deployment && !this.#isStopping;
    const slowTimer = setTimeout(() => {
      deployment.isSlow = true;
      if (deployment.isOutdated) this.redeploy();
      else this.#watcher.compare();
    }, SLOW_LOAD_TIME);
    let hasOpenedPorts = false;
    try {
      await this.#generated.refresh();
      await version.configure(former.plan);
      if (!(await this.#loadWithCurrentSpecs(version, former))) {
        void version.abandon();
        deployment.isOutdated = true;
        return;
      }
      if (!isWanted()) return;
      clearTimeout(slowTimer);
      deployment.isSlow = false;
      hasOpenedPorts = true;
      const before = this.started;
      await this.#open(version);
      await this.#ports.keepOnly(version.plan.addresses);
      if (!isWanted()) return;
      const retired = Promise.all(former.running.map((process) => this.#retire(process)));
      this.#switchTo(version);
      const duration = performance.now() - startedAt;
      await Promise.race([retired, sleep(RETIRE_TIMEOUT, undefined, { ref: false })]);
      for (const index of version.processes.keys()) version.inspect(index, false).catch(noop);
      print(`${paint('green', 'Redeployed')} in ${Math.round(duration)} ms${describeChange(changed)}`);
      if (String(this.started.urls) !== String(before.urls)) announce(this.started);
      this.onRedeployed();
    } catch (thrown) {
      void version.abandon();
      if (!isWanted()) return;
      if (hasOpenedPorts) await this.#restorePorts();
      printError(`${describeFailure(thrown)}\nThe last good version goes on serving.`);
    } finally {
      clearTimeout(slowTimer);
      if (isWanted()) {
        this.#deployment = undefined;
        this.#prepareForNext();
        if (deployment.isOutdated) this.redeploy();
      } else if (this.#isStopping) {
        await this.#ports.keepOnly([]);
      }
    }
  }

  async #loadFirst(): Promise<void> {
    while (!(await this.#loadWithCurrentSpecs(this.#current, undefined))) {
      const { plan } = this.#current;
      await this.#current.abandon();
      this.#current = this.#latest = this.#newVersion();
      this.#watcher.reset();
      await this.#current.configure(plan);
    }
  }

  /** Only a load shows which generated code an app imports. False if that was stale, and has been written anew. */
  async #loadWithCurrentSpecs(version: Version, former: Version | undefined): Promise<boolean> {
    try {
      await this.#load(version, former);
    } catch (thrown) {
      if (await this.#generated.refresh()) return false;
      throw thrown;
    }
    return !(await this.#generated.refresh());
  }

  async #load(version: Version, former: Version | undefined): Promise<void> {
    const { watch, scanTargets = [], requestLog = '', logFile = '' } = version.plan;
    const patterns = scanTargets.map((target) => (typeof target === 'string' ? { directory: target } : target));
    if (version === this.#latest) this.#watcher.setScanTargets(watch ? patterns : [], [requestLog, logFile]);
    await version.load(former);
  }

  async #open(version: Version): Promise<void> {
    const certificate = await this.#certificateFor(version.plan);
    await version.serve({ ports: await this.#ports.open(version.plan.addresses), certificate });
  }

  async #restorePorts(): Promise<void> {
    await this.#ports.keepOnly(this.plan.addresses);
    await this.#ports.open(this.plan.addresses).catch((thrown) => printError(describeFailure(thrown)));
  }

  async #certificateFor({ addresses }: Plan): Promise<LocalCertificate | undefined> {
    const wanting = addresses.filter(({ tls }) => tls === 'local');
    if (wanting.length === 0) return undefined;
    const hosts = wanting.flatMap(({ place }) => ('host' in place ? [place.host] : []));
    if (!this.#certificates.has(String(hosts))) this.#certificates.set(String(hosts), await localCertificate(hosts));
    return this.#certificates.get(String(hosts));
  }

  #switchTo(version: Version): void {
    this.#current = version;
    this.#watcher.dropInherited();
    for (const [index, process] of version.running.entries()) this.#employ(version, index, process, 0);
  }

  #prepareForNext(): void {
    const { plan, loaded } = this.#current;
    this.#spares.fill(isRedeployable(plan) ? Math.max(plan.workers, MIN_SPARES) : 0, launchOf(plan), loaded.compiler);
    this.#watcher.setInterval(plan.watch && plan.reload === 'automatic' ? plan.scanInterval : undefined);
    this.#watcher.compare();
  }

  /** @param delay How long this process was waited for, after the crash of the one before it. */
  #employ(version: Version, index: number, process: AppProcess, delay: number): void {
    const since = performance.now();
    process.isServing = true;
    this.#dispatcher.add(process);
    // The system would not give workers their connections in turn.
    if (version.plan.workers === 0) this.#ports.lendTo(process);
    void process.end.then((problem = 'exited') => {
      this.#dismiss(process);
      if (!process.isServing || this.#isStopping) return;
      version.processes[index] = undefined;
      if (process.exitCode !== null && !isRedeployable(version.plan) && version.plan.workers === 0) {
        this.onExit(process.exitCode);
        return;
      }
      printWarning(`${this.#nameOf(process)} ${problem}; starting another`);
      void this.#replace(version, index, performance.now() - since < STABLE_TIME ? delay : 0);
    });
  }

  async #replace(version: Version, index: number, delay: number): Promise<void> {
    const next = Math.min(Math.max(2 * delay, FIRST_DELAY), MAX_DELAY);
    const isWanted = (): boolean => version === this.#current && !this.#isStopping;
    await sleep(delay);
    if (!isWanted()) return;
    try {
      const process = await version.replace(index);
      if (!isWanted()) return void process.stop(0);
      this.#employ(version, index, process, next);
      print(`${this.#nameOf(process)} is ready`);
      if (!this.#deployment) this.#prepareForNext();
    } catch (thrown) {
      if (!isWanted()) return;
      this.#dispatcher.closeUnserved();
      printError(
        `${toError(thrown).message}\nTrying another ${version.plan.workers > 0 ? 'worker' : 'process'} in ${next} ms.`,
      );
      void this.#replace(version, index, next);
    }
  }

  /** A signal to one process alone drains it, and another takes its place. */
  #onSignalled(process: AppProcess, signal: string): void {
    const index = this.#current.processes.indexOf(process);
    if (this.#isStopping) return;
    if (index < 0 || !process.isServing) return void process.stop(this.plan.stopTimeout);
    printWarning(`${this.#nameOf(process)} got ${signal}; starting another`);
    this.#current.processes[index] = undefined;
    void this.#retire(process);
    void this.#replace(this.#current, index, 0);
  }

  async #retire(process: AppProcess): Promise<void> {
    if (!process.isServing) return void process.stop(0);
    process.isServing = false;
    this.#dismiss(process);
    void process.end.then(() => process.failure && printError(process.failure));
    await process.retire(this.plan.stopTimeout);
  }

  /** It gets no more new connections. */
  #dismiss(process: AppProcess): void {
    this.#dispatcher.remove(process);
    this.#ports.takeBackFrom(process);
  }

  #nameOf({ pid }: AppProcess): string {
    return this.plan.workers > 0 ? `Worker ${pid}` : `The app's process ${pid}`;
  }
}

function describeChange([first, ...others]: readonly string[]): string {
  return first === undefined ? '' : ` (${readable(first)}${others.length > 0 ? ` and ${others.length} more` : ''})`;
}
