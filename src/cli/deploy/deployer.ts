import { noop } from '../../base/callback.js';
import { TimeoutError } from '../../base/errors.js';
import type { HandlerFunction } from '../../server/index.js';
import type { Environment } from '../config/environment.js';
import { type Invocation, loadSettings, type Settings } from '../config/settings.js';
import type { Sources } from '../loader/sources.js';
import { describeFailure } from '../terminal/failure.js';
import { paint, print, printError, printWarning, readable } from '../terminal/output.js';
import { Scanner } from '../watch/scanner.js';
import { isRedeployable, startVersion, type Version } from './version.js';
import { VersionSwitch } from './version-switch.js';

/** These shape the ports and the processes, which a redeploy keeps. */
const FIXED_KEYS = [
  'port',
  'host',
  'https',
  'connectors',
  'compliance',
  'server',
  'workers',
  'nodeArgs',
  'watch',
  'reload',
  'stopPort',
  'stopKey',
] as const;

/** How long a load may take before a further change starts another in its place. */
const SLOW_LOAD_TIME = 1000;

const asText = (value: unknown): string | undefined =>
  JSON.stringify(value, (_key, each) => (typeof each === 'function' ? String(each) : each));

/** Keeps the last version that loaded in service, and loads another when asked or when the files change. */
export class Deployer {
  readonly #invocation: Invocation;
  readonly #environment: Environment;
  readonly #fixed: ReadonlyMap<string, string | undefined>;
  readonly #isWatching: boolean;
  readonly #switch: VersionSwitch | undefined;
  #current: Version;
  /** Those of the newest load. Any other that is still under way has been overtaken. */
  #latest: Sources | undefined;
  #scanner: Scanner | undefined;

  private constructor(invocation: Invocation, environment: Environment, first: Version) {
    const { settings } = first;
    this.#invocation = invocation;
    this.#environment = environment;
    this.#fixed = new Map(FIXED_KEYS.map((key) => [key, asText(settings[key])]));
    this.#isWatching = settings.watch && settings.reload === 'automatic';
    this.#switch = isRedeployable(settings)
      ? new VersionSwitch((thrown) => printError(describeFailure(thrown)))
      : undefined;
    this.#current = first;
    this.#latest = first.sources;
  }

  /** Rejects if the first version fails. */
  static async start(
    invocation: Invocation,
    environment: Environment,
    settings: Settings,
    sources: Sources,
  ): Promise<Deployer> {
    environment.apply(settings.env);
    const first = await startInTime(settings, sources);
    const deployer = new Deployer(invocation, environment, first);
    await (deployer.#switch ? deployer.#switch.switchTo(first) : sources.stopCompiler());
    deployer.#watch(sources);
    return deployer;
  }

  get current(): Version {
    return this.#current;
  }

  get handle(): HandlerFunction {
    return (this.#switch ?? this.#current).handle;
  }

  /** Never rejects. */
  async redeploy(changed: readonly string[] = []): Promise<void> {
    if (!this.#latest || !this.#switch) return;
    const startedAt = performance.now();
    const sources = this.#current.sources.next();
    this.#latest = sources;
    this.#scanner?.close();
    const slowLoadTimer = setTimeout(() => this.#watch(sources), SLOW_LOAD_TIME);
    try {
      const settings = await loadSettings(this.#invocation, this.#environment.original, sources);
      if (this.#latest !== sources) return sources.close();
      this.#environment.apply(settings.env);
      const version = await startInTime(settings, sources, this.#current);
      if (this.#latest !== sources) return await version.stop();
      this.#current = version;
      await this.#switch.switchTo(version);
      this.#announce(changed, performance.now() - startedAt);
    } catch (thrown) {
      sources.close();
      if (this.#latest !== sources) return;
      this.#environment.apply(this.#current.settings.env);
      printError(`${describeFailure(thrown)}\nThe last good version goes on serving.`);
    } finally {
      clearTimeout(slowLoadTimer);
      this.#watch(sources);
    }
  }

  /** Ends the redeploys. The current version goes on serving. */
  stopRedeploying(): void {
    this.#latest = undefined;
    this.#scanner?.close();
  }

  stop(): Promise<void> {
    this.stopRedeploying();
    return (this.#switch ?? this.#current).stop();
  }

  #watch(sources: Sources): void {
    if (!this.#isWatching || this.#latest !== sources) return;
    this.#scanner?.close();
    this.#scanner = new Scanner(sources.inputs, {
      interval: this.#current.settings.scanInterval,
      onChange: (paths) => void this.redeploy(paths),
      onWarning: printWarning,
    });
  }

  #announce([first, ...others]: readonly string[], duration: number): void {
    const reason =
      first === undefined ? '' : ` (${readable(first)}${others.length > 0 ? ` and ${others.length} more` : ''})`;
    print(`${paint('green', 'Redeployed')} in ${Math.round(duration)} ms${reason}`);
    const stale = FIXED_KEYS.filter((key) => asText(this.#current.settings[key]) !== this.#fixed.get(key));
    if (stale.length > 0) printWarning(`Restart to apply the change to ${stale.join(', ')}`);
  }
}

function startInTime(settings: Settings, sources: Sources, former?: Version): Promise<Version> {
  const { startTimeout } = settings;
  const started = startVersion(settings, sources, former);
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      reject(new TimeoutError('ERR_START_TIMEOUT', `The app did not start within startTimeout (${startTimeout} ms)`));
      started.then((late) => late.stop()).catch(noop);
    };
    const timer = startTimeout > 0 ? setTimeout(giveUp, startTimeout) : undefined;
    started.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
