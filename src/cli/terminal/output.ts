import { sep } from 'node:path';
import { styleText } from 'node:util';
import { toOneLine } from '../../base/log-text.js';
import type { Started } from '../ipc/protocol.js';

export type Colour = 'red' | 'green' | 'yellow' | 'cyan';

/** Node decides whether `stream` takes colour, but would let FORCE_COLOR override NO_COLOR. */
export const paint = (colour: Colour, text: string, stream: NodeJS.WriteStream = process.stdout): string =>
  process.env.NO_COLOR ? text : styleText(colour, text, { stream });

const WORKING_FOLDER = process.cwd() + sep;

/** `text` with paths relative to the working folder, and with nothing that a terminal would act on. */
export function readable(text: string): string {
  return text
    .split('\n')
    .map((line) => withRelativePaths(toOneLine(line)))
    .join('\n');
}

/** Removes the working folder where it begins a path, not where it is in the middle of one. */
function withRelativePaths(line: string): string {
  return line.replaceAll(WORKING_FOLDER, (folder, offset: number) =>
    offset === 0 || /[\s("]/.test(line.charAt(offset - 1)) ? '' : folder,
  );
}

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** Says that the server is ready, and where. */
export function announce({ urls, notes }: Started): void {
  print([...notes.map(readable), ...urls.map((url) => `Listening on ${paint('cyan', `${url}/`)}`)].join('\n'));
}

export function printWarning(message: string): void {
  process.stderr.write(`${paint('yellow', 'pierhead:', process.stderr)} ${readable(message)}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`${paint('red', 'pierhead:', process.stderr)} ${readable(message)}\n`);
}

/** Ends the process once its output has left, whatever timers and sockets an app has left behind. */
export async function exit(status: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit(status);
}

export function warnOfAcceptFailure({ message }: Error): void {
  printWarning(`Cannot accept a connection: ${message}`);
}
