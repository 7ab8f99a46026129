/** npm passes on a Ctrl-C that the terminal has sent to its child as well. */
const ECHO_TIME = 500;

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Calls `stop` for SIGINT and SIGTERM; with `isForced` for one that comes after the first. */
export function onStopSignal(stop: (isForced: boolean) => void): void {
  let firstAt: number | undefined;
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      firstAt ??= performance.now();
      stop(performance.now() - firstAt > ECHO_TIME);
    });
  }
}
