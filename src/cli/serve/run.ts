import { createInterface } from 'node:readline';
import { StopMonitor } from '../background/stop-monitor.js';
import { type Invocation, reasonToSkip, type Settings } from '../config/settings.js';
import { describeFailure } from '../terminal/failure.js';
import { announce, print, printError, printWarning } from '../terminal/output.js';
import { startAppServer } from './app-server.js';
import { certificateFor } from './connectors.js';
import type { Service } from './service.js';
import { type Setup, setUp } from './setup.js';
import { onStopSignal } from './signals.js';
import { startWorkers } from './workers.js';

/** The server of a `run` or a `start`, once it is ready. */
export interface Running {
  readonly service: Service;
  /** What a person should know besides the URLs. */
  readonly notes: readonly string[];
  /** Resolves to the exit status. */
  readonly stopped: Promise<number>;
  stop(isForced: boolean): void;
}

export async function run(invocation: Invocation): Promise<number> {
  const setup = await setUp(invocation);
  const reason = reasonToSkip(setup.settings, 'run');
  if (reason) {
    print(reason);
    return 0;
  }
  const { service, notes, stopped } = await serve(setup, false);
  if (setup.settings.reload === 'manual') {
    createInterface({ input: process.stdin, terminal: false }).on('line', () => service.redeploy());
    print('Press Enter to redeploy');
  }
  announce(service.urls, notes);
  return stopped;
}

/** @param isDetached Whether `pierhead stop` is the only way to reach this process. */
export async function serve(setup: Setup, isDetached: boolean): Promise<Running> {
  const { settings, sources } = setup;
  const hasMonitor = isDetached || settings.stopPort !== undefined || settings.stopKey !== undefined;
  const monitor = hasMonitor ? await StopMonitor.open(settings) : undefined;
  const certificate = await certificateFor(settings);
  if (settings.workers > 0) {
    sources.close();
    await sources.stopCompiler();
  } else if (settings.nodeArgs?.length && !process.connected) {
    printWarning('nodeArgs apply only to start and to workers. For run, set NODE_OPTIONS.');
  }
  const service = await (settings.workers > 0 ? startWorkers : startAppServer)(setup, { certificate });

  let stop: Running['stop'] = () => {};
  let isStopping = false;
  const drained = new Promise<void>((resolve, reject) => {
    stop = (isForced) => {
      if (!isStopping) print('Stopping; waiting for requests in flight');
      isStopping = true;
      service.stop(isForced).then(resolve, reject);
    };
  });
  const stopped = drained.then(
    () => finish(monitor, undefined),
    (thrown) => finish(monitor, describeFailure(thrown)),
  );
  onStopSignal(stop);
  monitor?.serve(() => stop(false));
  const notes = [
    ...(certificate?.file ? [`The local certificate is ${certificate.file}`] : []),
    ...exposureNotes(settings),
  ];
  return { service, notes, stopped, stop };
}

async function finish(monitor: StopMonitor | undefined, failure: string | undefined): Promise<number> {
  if (failure === undefined) print('Stopped');
  else printError(failure);
  await monitor?.report(failure);
  return failure === undefined ? 0 : 1;
}

/** The URL of such a connector names the loopback address, which would hide who else can come. */
function exposureNotes({ host, connectors = [] }: Settings): string[] {
  const isOpen = [host, ...connectors.map((each) => each.host)].some((each) => each === '0.0.0.0' || each === '::');
  return isOpen ? ['Other machines can connect, at every address of this one'] : [];
}
