import { InvalidArgumentError } from '../../../base/errors.js';
import { checkOptions, is, type Rule, type Rules } from '../../../base/options.js';

/** The options of the `basic` and `digest` schemes. */
export interface PasswordOptions {
  username: string;
  password: string;
}

const CHECKED_APART = is.rule('anything', () => true);

/** As `checkOptions`, except that each option is required and that a message never shows a value. */
export function checkSecrets<Options extends object>(scheme: string, options: Options, rules: Rules<Options>): void {
  const owner = `the ${scheme} auth`;
  const names = Object.fromEntries(Object.keys(rules).map((name) => [name, CHECKED_APART]));
  checkOptions(owner, options, names as Rules<Options>);
  for (const [name, rule] of Object.entries<Rule>(rules)) {
    if (rule.test(options[name as keyof Options])) continue;
    throw new InvalidArgumentError(`The option ${name} of ${owner} must be ${rule.expected}`);
  }
}

/** RFC 7617 section 2. A stray line end, as from a file, is the usual culprit. */
export const PASSWORD_RULE: Rule = is.rule(
  'a string without control characters',
  (value) => typeof value === 'string' && !/\p{Cc}/u.test(value),
);
