import { fileURLToPath } from 'node:url';
import { PierheadError, toError } from '../../base/errors.js';
import { isInstalled } from '../modules/module-file.js';
import { isPierheadFile } from '../package-files.js';

/** The messages of these say where the failure is. */
const DESCRIBED: readonly unknown[] = ['ERR_BAD_FILE', 'ERR_START_FAILED', 'ERR_STOP_FAILED'];
const FRAME_START = /^\s+at (?:async )?/;
const POSITION = /:(\d+):\d+\)?$/;
const ABSOLUTE_PATH = /^(?:\/|[A-Z]:\\|file:\/\/\/)/;

/** Reads `at path:line:column` or `at name (path:line:column)`, in linear time: a message can hold a peer's text. */
function parseFrame(frame: string): { path: string; line: string } | undefined {
  const start = FRAME_START.exec(frame);
  const position = start && POSITION.exec(frame);
  if (!start || !position) return undefined;
  const place = frame.slice(start[0].length, position.index);
  const path = ABSOLUTE_PATH.test(place) ? place : place.slice(place.indexOf(' (') + 2);
  return ABSOLUTE_PATH.test(path) ? { path: toPath(path), line: position[1] as string } : undefined;
}

function toPath(place: string): string {
  try {
    return place.startsWith('file:') ? fileURLToPath(place) : place;
  } catch {
    return place;
  }
}

/** What to tell a person about a failure. That of an app begins with its file and line; the command's is one line. */
export function describeFailure(thrown: unknown): string {
  const error = toError(thrown);
  if (DESCRIBED.includes((error as NodeJS.ErrnoException).code)) return error.message;
  const stack = String(error.stack ?? '');
  const appFrames = stack.split('\n').filter((line) => {
    const path = parseFrame(line)?.path;
    return path !== undefined && !isPierheadFile(path) && !isInstalled(path);
  });
  const { path, line } = parseFrame(appFrames[0] ?? '') ?? {};
  const cause = error.cause instanceof Error && !(error instanceof PierheadError) ? [`  Caused by ${error.cause}`] : [];
  if (path) return [`${path}:${line}: ${error.name}: ${error.message}`, ...appFrames.slice(1), ...cause].join('\n');
  return error instanceof PierheadError || 'syscall' in error ? error.message : [stack || error, ...cause].join('\n');
}
