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

const TERMINALS = [0, 1, 2].filter((descriptor) => isatty(descriptor));

/** The standard streams that were a terminal at the start, and whose terminal has been closed since. */
export const lostTerminals = (): number[] => TERMINALS.filter((descriptor) => !isatty(descriptor));

/** SIGHUP asks for a reload, but is also what a terminal sends when it is closed. */
export function onHangUp(listener: (hasLostTerminal: boolean) => void): void {
  process.on('SIGHUP', () => listener(lostTerminals().length > 0));
}
