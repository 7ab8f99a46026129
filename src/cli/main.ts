import { InvalidArgumentError, quote } from '../base/errors.js';
import { suggest } from '../base/options.js';
import type { Invocation } from './config/settings.js';
import { packageVersion } from './package-files.js';
import { type Arguments, parseArguments } from './terminal/arguments.js';
import { describeFailure } from './terminal/failure.js';
import { type CommandName, commandHelp, generalHelp, PAGES } from './terminal/help.js';
import { print, printError } from './terminal/output.js';

type Action = () => Promise<number> | number;

const FAILED = 1;
const MISUSED = 2;

/** Does what the arguments of the command ask, and resolves to its exit status. */
export async function main(args: readonly string[]): Promise<number> {
  let action: Action | undefined;
  try {
    action = actionOf(args);
    return await action();
  } catch (thrown) {
    printError(describeFailure(thrown));
    return action ? FAILED : MISUSED;
  }
}

function printed(text: string): number {
  print(text);
  return 0;
}

/** Each command loads only its own code. */
function actionOf([first, ...others]: readonly string[]): Action {
  if (first === '--version' || first === '-v') return () => printed(packageVersion());
  if (first === undefined || first === 'help' || first === '--help' || first === '-h') {
    const topic = others[0] === undefined || /^(?:-|help$)/.test(others[0]) ? undefined : commandNamed(others[0]);
    return () => printed(topic ? commandHelp(topic) : generalHelp());
  }
  const command = commandNamed(first);
  const parsed = parseArguments(command, others);
  if (parsed.wantsHelp) return () => printed(commandHelp(command));
  if (command === 'hash-password') {
    const [password, extra] = [...parsed.positionals, ...(parsed.rest ?? [])];
    if (extra !== undefined) throw new InvalidArgumentError('hash-password takes one password. Put it in quotes.');
    return async () => {
      const { hashPassword } = await import('../handlers/security/scrypt.js');
      const { readPassword } = await import('./terminal/password.js');
      return printed(await hashPassword(password ?? (await readPassword())));
    };
  }
  if (command === 'codegen') {
    const [extra] = [...parsed.positionals, ...(parsed.rest ?? [])];
    if (extra !== undefined) {
      throw new InvalidArgumentError(`codegen takes only flags, not ${quote(extra)}. See pierhead codegen --help.`);
    }
    return async () => (await import('./codegen/command.js')).codegen(parsed.flags);
  }
  const invocation = invocationOf(command, parsed);
  const { rest } = parsed;
  if (command === 'run') return async () => (await import('./serve/run.js')).run(invocation);
  if (command === 'stop') return async () => (await import('./background/stop.js')).stopServers(invocation);
  return async () => {
    const { runAround, startInBackground } = await import('./background/start.js');
    return rest ? runAround(invocation, rest) : startInBackground(invocation);
  };
}

function commandNamed(name: string): CommandName {
  if (Object.hasOwn(PAGES, name)) return name as CommandName;
  if (!name.startsWith('-')) {
    throw new InvalidArgumentError(
      `There is no command ${quote(name)}. ${suggest(name, [...Object.keys(PAGES), 'help'])}`,
    );
  }
  throw new InvalidArgumentError(`A command must come before ${quote(name)}. See pierhead --help.`);
}

function invocationOf(command: CommandName, { flags, positionals: [app, extra], rest }: Arguments): Invocation {
  if (extra !== undefined) {
    throw new InvalidArgumentError(
      `${command} takes one app, and ${quote(extra)} is a second. Quote a path with spaces.`,
    );
  }
  if (app === '') throw new InvalidArgumentError('The path of the app is empty');
  if (rest && command !== 'start')
    throw new InvalidArgumentError(`${command} takes nothing after --. Only start does.`);
  if (rest && !rest[0]) throw new InvalidArgumentError('A command must follow --, such as: pierhead start -- npm test');
  return { cwd: process.cwd(), flags: { ...flags, app } };
}
