import { isatty } from 'node:tty';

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

/** SIGHUP asks for a reload, but is also what a terminal sends when it is closed. After that it is no terminal. */
export function onHangUp(listener: (hasLostTerminal: boolean) => void): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  process.on('SIGHUP', () => listener(terminals.some((descriptor) => !isatty(descriptor))));
}
