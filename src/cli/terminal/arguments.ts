import { parseArgs } from 'node:util';
import { InvalidArgumentError, quote } from '../../base/errors.js';
import { suggest } from '../../base/options.js';
import { CODEGEN_FLAGS, type CodegenFlags, FLAGS, type Flag, type FlagValues, readFlag } from '../config/flags.js';

export interface Arguments {
  readonly flags: FlagValues & CodegenFlags;
  readonly positionals: readonly string[];
  /** What follows `--`, if that is there. */
  readonly rest: readonly string[] | undefined;
  readonly wantsHelp: boolean;
}

export const flagsOf = (command: string): Flag[] =>
  [...FLAGS, ...CODEGEN_FLAGS].filter(({ commands }) => commands.includes(command));

/** Reads what follows the name of `command`. Node's parser only splits it, since its messages run to several lines. */
export function parseArguments(command: string, args: readonly string[]): Arguments {
  const end = args.includes('--') ? args.indexOf('--') : undefined;
  const own = args.slice(0, end);
  const rest = end === undefined ? undefined : args.slice(end + 1);
  if (own.includes('--help') || own.includes('-h')) return { flags: {}, positionals: [], rest, wantsHelp: true };

  const known = flagsOf(command);
  const options = Object.fromEntries(
    known.map(({ name, value, short }) => [
      name,
      { type: value ? 'string' : 'boolean', ...(short && { short }) } as const,
    ]),
  );
  const { tokens, positionals } = parseArgs({ args: own, options, strict: false, tokens: true });
  const texts = new Map<Flag, string[]>();
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const negated = token.value === undefined && known.find(({ name, value }) => !value && token.name === `no-${name}`);
    const flag = negated || known.find(({ name }) => name === token.name);
    if (!flag) throw unknownFlag(command, token.rawName);
    const isNextFlag = !token.inlineValue && /^-\D/.test(token.value ?? '') && flag.key !== 'nodeArgs';
    if (flag.value && (token.value === undefined || isNextFlag)) {
      throw new InvalidArgumentError(`${token.rawName} needs a value: ${token.rawName} <${flag.value}>`);
    }
    texts.set(flag, [...(texts.get(flag) ?? []), token.value ?? String(!negated)]);
  }
  const values = [...texts].map(([flag, given]) => [flag.key, readFlag(flag, given, `--${flag.name}`)]);
  return { flags: Object.fromEntries(values), positionals, rest, wantsHelp: false };
}

function unknownFlag(command: string, name: string): Error {
  const names = flagsOf(command).flatMap((flag) => [`--${flag.name}`, ...(flag.value ? [] : [`--no-${flag.name}`])]);
  const nearest = suggest(name === '--env-file' ? '--dotenv' : name, names);
  const hint = nearest.startsWith('Known') ? `See pierhead ${command} --help.` : nearest;
  return new InvalidArgumentError(`${command} has no flag ${quote(name)}. ${hint}`);
}
