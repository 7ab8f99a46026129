import type { Writable } from 'node:stream';
import { InvalidArgumentError } from '../../base/errors.js';
import { toOneLine } from '../../base/log-text.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { type Handler, type HandlerObject, middleware, type RefusalListener } from '../../server/index.js';
import { oncePerRequest } from '../once-per-request.js';
import { REMOTE_USER } from '../remote-user.js';
import { LOG_FORMATS, type RequestLogEntry } from './log-formats.js';
import { LogFile, LogStream } from './log-output.js';
import { onOutcome } from './outcome.js';
import { REQUEST_ID } from './request-id.js';

/** What `requestLog()` writes, and where. */
export interface RequestLogOptions {
  /** NCSA's `common` or `combined` (the default), `json`, or a function. Control characters in a line are escaped. */
  format?: 'common' | 'combined' | 'json' | ((entry: RequestLogEntry) => string);
  /** A stream, which stays the caller's to close, or a function that gets each line. Standard output by default. */
  output?: Writable | ((line: string, entry: RequestLogEntry) => unknown);
  /** In place of `output`: a file to append to. The log opens and closes it, and opens it again after a failure. */
  file?: string | URL;
  /** Whether to leave an exchange out, such as a health check. */
  skip?: (entry: RequestLogEntry) => boolean;
  /** Bytes that may wait for a slow stream. Past that, lines are dropped and `onError` is called. 16 MiB by default. */
  maxBufferedSize?: number;
}

const RULES: Rules<RequestLogOptions> = {
  format: is.either(is.oneOf(...Object.keys(LOG_FORMATS)), is.function),
  output: is.either(
    is.rule('a writable stream', (value) => typeof (value as Writable | null)?.write === 'function'),
    is.function,
  ),
  file: is.rule('a path', (value) => (typeof value === 'string' && value !== '') || value instanceof URL),
  skip: is.function,
  maxBufferedSize: is.limit,
};

/**
 * Writes a line for each exchange when it is over, also for one that failed, that `next` declined or that the server
 * refused.
 *
 * @example
 * requestLog({ format: 'json', file: 'access.log' }, app);
 */
export function requestLog<Extra = unknown>(options: RequestLogOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('requestLog', options, RULES);
  if (options.file && options.output) throw new InvalidArgumentError('requestLog takes file or output, not both');
  const { format = 'combined', output = process.stdout, file, skip, maxBufferedSize = 16 * 1024 * 1024 } = options;
  const toLine = typeof format === 'function' ? format : LOG_FORMATS[format];
  const target =
    typeof output === 'function'
      ? output
      : file
        ? new LogFile(file, maxBufferedSize)
        : new LogStream(output, maxBufferedSize);
  const log = (entry: RequestLogEntry): unknown => {
    if (skip?.(entry)) return undefined;
    const line = toLine(entry);
    checkValue('The result of the format function of requestLog', line, is.string);
    return typeof target === 'function' ? target(toOneLine(line), entry) : target.write(toOneLine(line));
  };
  const isFirstPass = oncePerRequest();
  const watch: RefusalListener = (request, response) => {
    if (!isFirstPass(request)) return;
    onOutcome(request, response, ({ status, duration, bytesRead, bytesWritten, error, isRefused }) =>
      log({
        status,
        duration,
        bytesRead,
        bytesWritten,
        error,
        isRefused,
        request,
        response: response.sent().response,
        user: request.attributes.get(REMOTE_USER)?.toString(),
        requestId: request.attributes.get(REQUEST_ID)?.toString(),
      }),
    );
  };
  return middleware(
    (request, response, inner) => {
      watch(request, response);
      return inner(request, response);
    },
    { name: 'requestLog', components: typeof target === 'function' ? [] : [target], onRefused: watch },
  )(next);
}
