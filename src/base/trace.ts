import { debuglog } from 'node:util';
import { toOneLine } from './log-text.js';

/** Writes `line` to standard error, with `details` indented below it. It escapes them; the caller hides secrets. */
export type Trace = (line: string, details?: readonly string[]) => void;

/**
 * `undefined` unless NODE_DEBUG names the area, so that `traceHead?.(...)` does not even build its text.
 * `NODE_DEBUG=pierhead` stands for all areas.
 */
function traceOf(area: string): Trace | undefined {
  const log = [debuglog(`pierhead:${area}`), debuglog('pierhead')].find(({ enabled }) => enabled);
  return log && ((line, details = []) => log('%s', [line, ...details].map(toOneLine).join('\n    ')));
}

export const traceConnection = traceOf('connection');
export const traceHead = traceOf('head');
export const traceFrame = traceOf('frame');
export const tracePool = traceOf('pool');
export const traceRetry = traceOf('retry');
export const traceError = traceOf('error');

/** An error in a line of the trace. */
export function describeError(error: Error): string {
  return `${(error as NodeJS.ErrnoException).code ?? error.name}: ${error.message}`;
}
