import { HttpStatus } from '../../generated/http-status.js';
import { HttpError } from './errors.js';

/** One way in which a request fails its schema. */
export interface ValidationProblem {
  readonly in: 'params' | 'headers' | 'query' | 'json' | 'form';
  /** The keys that lead to the value. Empty for the whole. */
  readonly path: readonly (string | number)[];
  readonly message: string;
}

// A client chooses how many problems its request has, and how long their keys are.
export const MAX_PROBLEMS = 100;
const MAX_TEXT_LENGTH = 200;
const MAX_PATH_LENGTH = 20;

/** A 400 that lists what is wrong with a request. The built-in error page has `problems` in its JSON, as `errors`. */
export class ValidationError extends HttpError {
  /** The first 100. */
  readonly problems: readonly ValidationProblem[];

  constructor(problems: readonly ValidationProblem[]) {
    const kept = problems.slice(0, MAX_PROBLEMS).map((problem) => ({
      in: problem.in,
      path: problem.path.slice(0, MAX_PATH_LENGTH).map((key) => (typeof key === 'string' ? shorten(key) : key)),
      message: shorten(problem.message),
    }));
    const lines = kept.map((problem) => `${[problem.in, ...problem.path].join('.')}: ${problem.message}`);
    // A key can hold a line break, which would forge a line in a log.
    const message = lines.map((line) => line.replace(/\p{Cc}/gu, ' ')).join('\n');
    super(HttpStatus.BAD_REQUEST, message || undefined, { code: 'ERR_VALIDATION' });
    this.problems = kept;
  }
}

function shorten(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}...` : text;
}
