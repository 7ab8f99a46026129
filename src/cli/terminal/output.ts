import { sep } from 'node:path';
import { toOneLine } from '../../handlers/operations/log-formats.js';

const COLOURS = { red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Colour = keyof typeof COLOURS;

/** Only on a terminal, and never against https://no-color.org. */
export function paint(colour: Colour, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const isWanted = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return isWanted ? `\x1b[${COLOURS[colour]}m${text}\x1b[39m` : text;
}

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
export function announce(urls: readonly string[], notes: readonly string[]): void {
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
