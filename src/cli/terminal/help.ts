import { flagsOf } from './arguments.js';

interface Page {
  readonly usage: string;
  readonly summary: string;
  readonly details: string;
}

export const PAGES = {
  run: {
    usage: 'run [app] [flags]',
    summary: 'Serve an app, and redeploy it when it changes',
    details: `The app is a TypeScript or JavaScript module whose default export is a handler or an object
with fetch; a folder, with a package or plain files; or a tarball or zip of such a folder.
It is the working folder by default.`,
  },
  start: {
    usage: 'start [app] [flags] [-- command...]',
    summary: 'Serve an app in the background, or for as long as a command runs',
    details: `Returns once the app is ready, or fails with its error. With a command, runs that with
PIERHEAD_URL set, stops the server, and exits with the command's status.`,
  },
  stop: {
    usage: 'stop [app] [flags]',
    summary: 'Stop a server, and wait until its requests have finished',
    details: `Stops the server at the stop port, or else those that were started from the working folder.
The app matters only if it is a folder with a config file.`,
  },
  codegen: {
    usage: 'codegen [flags]',
    summary: "Generate typed constants from a project's own specs",
    details: `The specs add headers, statuses, methods, violations, frame types and pool strategies to the
built-in ones. Importing the generated index.ts gives their facts to Pierhead.
Needs the packages handlebars and ajv.`,
  },
  'hash-password': {
    usage: 'hash-password [password]',
    summary: 'Hash a password for a realm file',
    details: `Without an argument, asks for the password or reads it from standard input, which keeps it
out of the shell's history. A line of a realm file is: user: hash, role, role`,
  },
} as const satisfies Record<string, Page>;

export type CommandName = keyof typeof PAGES;

function table(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}

export function generalHelp(): string {
  const commands = table([
    ...Object.entries(PAGES).map(([name, { summary }]) => [name, summary] as const),
    ['help', 'Describe a command and its flags, as pierhead <command> --help does'],
  ]);
  const flags = table([
    ['-h, --help', 'Print this'],
    ['-v, --version', 'Print the version'],
  ]);
  return `Usage: pierhead <command> [flags]\n\nCommands:\n${commands}\n\nFlags:\n${flags}`;
}

export function commandHelp(command: CommandName): string {
  const { usage, summary, details } = PAGES[command];
  const rows = flagsOf(command).map(({ name, short, value, isList, help }): [string, string] => {
    const spelling = `${short ? `-${short},` : '   '} --${name === 'watch' && command !== 'codegen' ? 'no-' : ''}${name}`;
    return [value ? `${spelling} <${value}>${isList ? '...' : ''}` : spelling, help];
  });
  const notes = `A flag with ... may be repeated. A time is milliseconds, or has a unit: 500ms, 2s, 1m.
Flags win over the environment (PIERHEAD_STOP_KEY for --stop-key), and that over the config file.`;
  return [
    `Usage: pierhead ${usage}`,
    `${summary}.`,
    details,
    `Flags:\n${table([...rows, ['-h, --help', 'Print this']])}`,
    ...(rows.length > 0 && command !== 'codegen' ? [notes] : []),
  ].join('\n\n');
}
