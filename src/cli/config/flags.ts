import { InvalidArgumentError, quote } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import type { Config } from '../../command-config.js';
import { CONFIG_RULES, PATH } from './rules.js';

/** What a command line can set: the simpler keys of the config, and which config file to read. */
export type FlagValues = Config & { config?: string };

export type Variables = Readonly<Record<string, string | undefined>>;

export interface CodegenFlags {
  spec?: readonly string[];
  out?: string;
  reference?: string;
  check?: boolean;
  watch?: boolean;
}

export interface Flag {
  readonly name: string;
  readonly key: keyof FlagValues | keyof CodegenFlags;
  /** What its value is called in the help, which also says how it is read. A switch has none. */
  readonly value: string | undefined;
  readonly short?: string;
  /** Whether it may be given several times. */
  readonly isList?: boolean;
  readonly commands: readonly string[];
  readonly help: string;
}

const SERVING = ['run', 'start'];
const ALL = [...SERVING, 'stop'];

function flag(usage: string, help: string, details: Partial<Flag> = {}): Flag {
  const [name = '', value] = usage.split(' ');
  const key = name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) as keyof FlagValues;
  return { name, key, value, commands: SERVING, help, ...details };
}

const list = (usage: string, key: keyof FlagValues, help: string, commands = SERVING): Flag =>
  flag(usage, help, { key, isList: true, commands });

export const FLAGS: readonly Flag[] = [
  flag('config file', 'The config file (default: pierhead.config.ts, .js or .json)', { short: 'c', commands: ALL }),
  flag('port number', 'The port; 0 takes a free one (default: 8080)', { short: 'p' }),
  flag('host address', 'The address; 0.0.0.0 or :: admits other machines (default: 127.0.0.1)'),
  flag('https', 'Use TLS with a local certificate, so that browsers speak HTTP/2'),
  flag('context-path path', 'Serve the app below this path (default: /)'),
  list('resources folder', 'resources', 'A folder of static files; the first that has a file wins'),
  list('overlay app', 'overlays', 'A folder or archive whose static files come after those'),
  flag('compress', 'Compress responses'),
  flag('cache', 'Cache the responses that may be shared'),
  flag('compliance mode', 'Which violations of HTTP are allowed (default: SERVER_DEFAULT)'),
  flag('quiet', 'Print no line for each request', { short: 'q' }),
  flag('request-log file', 'Append the request log to a file, or to standard output with -'),
  flag('request-log-format name', 'common, combined or json (default: combined)'),
  list('env NAME=value', 'env', 'Set an environment value'),
  // Node takes --env-file for itself, even after the name of the program.
  list('dotenv file', 'envFiles', 'Read environment values that are not set yet from a file'),
  flag('force-env', 'Let values from files win over those that are set'),
  flag('watch', 'Do not redeploy on changes'),
  flag('reload mode', 'automatic, or manual to redeploy on Enter (default: automatic)'),
  flag('scan-interval time', 'Poll for changes this often, where events do not work'),
  list('scan-target path', 'scanTargets', 'Redeploy when this file or folder changes, too'),
  flag('workers number', 'Serve from this many processes, and replace those that crash'),
  flag('stop-port number', 'The loopback port that takes stop requests', { commands: ALL }),
  flag('stop-key key', 'The key that a stop request must give', { commands: ALL }),
  flag('stop-timeout time', 'How long requests may take to finish at a stop (default: 30s)'),
  flag('start-timeout time', 'How long the app may take to start (default: 60s)'),
  list('node-arg argument', 'nodeArgs', 'An argument for Node in the processes that run the app'),
  flag('log-file file', 'Where the server writes its output', { commands: ['start'] }),
  flag('max-archive-size size', 'What an archive may unpack to (default: 1GiB)'),
  flag('max-archive-entries number', 'How many files it may hold (default: 100000)'),
  flag('temp-directory folder', 'Where archives are unpacked'),
  flag('skip', 'Do nothing, and succeed', { commands: ALL }),
  list('excluded-command name', 'excludedCommands', 'A command that is to do nothing', ALL),
];

/** These are not settings, so they have no key in the config file and no environment variable. */
export const CODEGEN_FLAGS: readonly Flag[] = [
  flag('spec source', 'A folder or a package of spec files; repeat it to merge several (default: spec)', {
    isList: true,
  }),
  flag('out folder', 'The folder to write index.ts to (default: generated)'),
  flag('reference file', 'Also write a Markdown reference of the specs to this file'),
  flag('watch', 'Generate again whenever a spec is saved'),
  flag('check', 'Write nothing, and fail if the generated code is missing or out of date'),
].map((each) => ({ ...each, commands: ['codegen'] }));

const MARKDOWN_FILE = is.rule('a file name that ends in .md', (value) => /.\.md$/i.test(String(value)));

const FLAG_RULES = {
  ...CONFIG_RULES,
  config: PATH,
  spec: is.arrayOf(PATH),
  out: PATH,
  reference: MARKDOWN_FILE,
  check: is.boolean,
};

const UNITS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  number: { '': 1 },
  time: { '': 1, ms: 1, s: 1000, m: 60_000 },
  size: { '': 1, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30, kb: 1e3, mb: 1e6, gb: 1e9 },
};

const SWITCH_VALUES = new Map<string, boolean>([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

/** The value of a key, from the texts that were given for its flag. `subject` names their source in an error. */
export function readFlag(flag: Flag, texts: readonly string[], subject: string): unknown {
  if (flag.key === 'env') return Object.fromEntries(texts.map((text) => readAssignment(text, subject)));
  const rule = FLAG_RULES[flag.key];
  if (flag.isList) {
    const item = is.rule(rule.expected.replace('an array, each item ', ''), (value) => rule.test([value]));
    for (const text of texts) checkValue(subject, text, item);
    return texts;
  }
  const value = readScalar(flag, texts.at(-1) ?? '');
  checkValue(subject, value, flag.value ? rule : is.boolean);
  return value;
}

/** Text that cannot be read stays text, for the rule to refuse. */
function readScalar({ value }: Flag, text: string): unknown {
  if (value === undefined) return SWITCH_VALUES.get(text.trim().toLowerCase()) ?? text;
  const [, digits, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]{0,3})$/.exec(text.trim().toLowerCase()) ?? [];
  const factor = UNITS[value]?.[unit];
  if (digits === undefined || factor === undefined) return text;
  return unit === '' ? Number(digits) : Math.round(Number(digits) * factor);
}

function readAssignment(text: string, subject: string): [string, string] {
  const index = text.indexOf('=');
  if (index < 1) throw new InvalidArgumentError(`${subject} must be NAME=value, not ${quote(text)}`);
  return [text.slice(0, index), text.slice(index + 1)];
}

const variableOf = (key: string): string => `PIERHEAD_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;

/** The settings in the environment: `PIERHEAD_` and the key of any flag, or `PORT`, which hosting services set. */
export function readVariables(variables: Variables): FlagValues {
  const values: Record<string, unknown> = {};
  for (const flag of FLAGS.filter(({ key }) => key !== 'env')) {
    const name = [variableOf(flag.key), ...(flag.key === 'port' ? ['PORT'] : [])].find((each) => variables[each]);
    if (name === undefined) continue;
    const text = variables[name] as string;
    values[flag.key] = readFlag(flag, flag.isList ? text.split(',').map((each) => each.trim()) : [text], name);
  }
  return values;
}
