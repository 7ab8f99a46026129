import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { toError } from '../../base/errors.js';
import { withoutSecrets } from '../../base/log-text.js';
import { fileError } from '../../base/text-file.js';
import { type RequestLogEntry, requestLog } from '../../handlers/operations/index.js';
import { idToShow } from '../../handlers/operations/log-formats.js';
import type { Handler } from '../../server/index.js';
import type { Settings } from '../config/settings.js';
import { type Colour, paint, print } from '../terminal/output.js';

const STATUS_COLOURS: readonly Colour[] = ['cyan', 'cyan', 'green', 'cyan', 'yellow'];

/** Adds the line for a person and the log for programs. */
export function logRequests(next: Handler, settings: Settings): Handler {
  const { quiet, requestLog: file, requestLogFormat: format } = settings;
  if (file === '-') return requestLog({ format, output: print }, next);
  const handler = quiet ? next : requestLog({ format: readableLine, output: printLine }, next);
  if (file === undefined) return handler;
  // Makes its folder, and fails with a message that names the file.
  closeSync(openLog(file));
  return requestLog({ format, file }, handler);
}

/** For appending, which lets versions and workers share one file. */
export function openLog(file: string): number {
  try {
    mkdirSync(dirname(file), { recursive: true });
    return openSync(file, 'a');
  } catch (cause) {
    throw fileError(file, undefined, `the log cannot be written: ${toError(cause).message}`, cause);
  }
}

function readableLine(entry: RequestLogEntry): string {
  const { request, status, duration, bytesWritten, error } = entry;
  const id = idToShow(entry);
  const time = new Date(request.timestamp).toTimeString().slice(0, 8);
  const line = `${time} ${request.method} ${withoutSecrets(request.target)} ${status} ${duration.toFixed(1)} ms ${sizeOf(bytesWritten)}`;
  return `${line}${error ? ` (${error.message})` : ''}${id === undefined ? '' : ` request ${id}`}`;
}

/** Colour comes last, since the log escapes every control character of a line. */
function printLine(line: string, { status }: RequestLogEntry): void {
  const colour = STATUS_COLOURS[Math.floor(status / 100)] ?? 'red';
  print(line.replace(` ${status} `, ` ${paint(colour, String(status))} `));
}

function sizeOf(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
