import { PierheadError, toError } from '../../base/errors.js';
import { mapStack } from '../loader/stack-traces.js';
import { PIERHEAD_FOLDER } from '../package-files.js';

const FRAME = /^\s+at (?:async )?(?:[^/]*? \()?((?:\/|[A-Z]:\\).*):(\d+):\d+\)?$/;

/** What to tell a person about a failure. That of an app begins with its file and line; the command's is one line. */
export function describeFailure(thrown: unknown): string {
  const error = toError(thrown);
  if ((error as NodeJS.ErrnoException).code === 'ERR_BAD_FILE') return error.message;
  const stack = mapStack(String(error.stack ?? ''));
  const appFrames = stack.split('\n').filter((line) => {
    const path = FRAME.exec(line)?.[1];
    return path !== undefined && !path.startsWith(PIERHEAD_FOLDER) && !/[\\/]node_modules[\\/]/.test(path);
  });
  const [, path, line] = FRAME.exec(appFrames[0] ?? '') ?? [];
  const cause = error.cause instanceof Error && !(error instanceof PierheadError) ? [`  Caused by ${error.cause}`] : [];
  if (path) return [`${path}:${line}: ${error.name}: ${error.message}`, ...appFrames.slice(1), ...cause].join('\n');
  return error instanceof PierheadError || 'syscall' in error ? error.message : [stack || error, ...cause].join('\n');
}
