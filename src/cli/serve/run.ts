import { createInterface } from 'node:readline';
import { noop } from '../../base/callback.js';
import { StopMonitor } from '../background/stop-monitor.js';
import { reasonToSkip } from '../config/plan.js';
import type { Invocation } from '../config/settings.js';
import type { Started } from '../ipc/protocol.js';
import { describeFailure } from '../terminal/failure.js';
import { announce, print, printError, printWarning } from '../terminal/output.js';
import { onHangUp, onStopSignal } from './signals.js';
import { Supervisor } from './supervisor.js';

/** The server of a `run` or a `start`, once it is ready. */
export interface Running extends Started {
  /** Resolves to the exit status. */
  readonly stopped: Promise<number>;
  stop(isForced: boolean): void;
}

export async function run(invocation: Invocation): Promise<number> {
  const supervisor = await Supervisor.configure(invocation);
  const reason = reasonToSkip(supervisor.plan, 'run');
  if (reason) {
    await supervisor.stop(true);
    print(reason);
    return 0;
  }
  const running = await serve(supervisor, false, () => redeployOnEnter(supervisor));
  announce(running);
  return running.stopped;
}

let isReadingEnter = false;

function redeployOnEnter(supervisor: Supervisor): void {
  if (isReadingEnter || supervisor.plan.reload !== 'manual') return;
  isReadingEnter = true;
  createInterface({ input: process.stdin, terminal: false }).on('line', () => supervisor.redeploy());
  print('Press Enter to redeploy');
}

/**
 * If the first version fails, this rejects once its processes have ended.
 * @param isDetached Whether `pierhead stop` is the only way to reach this process.
 * @param onDeployed Is called for the first version and for each later one.
 */
export async function serve(
  supervisor: Supervisor,
  isDetached: boolean,
  onDeployed: () => void = noop,
): Promise<Running> {
  const { stopPort, stopKey } = supervisor.plan;
  let monitor: StopMonitor | undefined;
  try {
    if (isDetached || stopPort !== undefined || stopKey !== undefined)
      monitor = await StopMonitor.open(supervisor.plan);
    await supervisor.start();
  } catch (thrown) {
    await supervisor.stop(true).catch(noop);
    throw thrown;
  }

  let stop: Running['stop'] = noop;
  let isStopping = false;
  let appStatus = 0;
  const drained = new Promise<void>((resolve, reject) => {
    stop = (isForced) => {
      if (!isStopping) print('Stopping; waiting for requests in flight');
      else if (!isForced) return;
      isStopping = true;
      supervisor.stop(isForced).then(resolve, reject);
    };
  });
  const stopped = drained.then(
    () => finish(monitor, appStatus === 0 ? undefined : `The app exited with status ${appStatus}`, appStatus),
    (thrown) => finish(monitor, describeFailure(thrown), 1),
  );
  supervisor.onExit = (status) => {
    appStatus = status;
    stop(false);
  };
  supervisor.onRedeployed = () => {
    const { plan } = supervisor;
    if (plan.stopPort !== stopPort || plan.stopKey !== stopKey)
      printWarning('Restart to apply the change to stopPort or stopKey');
    onDeployed();
  };
  onStopSignal(stop);
  onHangUp((hasLostTerminal) => (hasLostTerminal ? stop(false) : supervisor.redeploy()));
  monitor?.serve(() => stop(false));
  onDeployed();
  return { ...supervisor.started, stopped, stop };
}

async function finish(monitor: StopMonitor | undefined, failure: string | undefined, status: number): Promise<number> {
  if (failure === undefined) print('Stopped');
  else printError(failure);
  await monitor?.report(failure);
  return status;
}
