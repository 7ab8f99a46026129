import { is } from '../../../base/options.js';
import type { AuthenticationScheme } from './scheme.js';
import { checkSecrets, PASSWORD_RULE, type PasswordOptions } from './secrets.js';

const USERNAME_RULE = is.rule(
  'a string without colons or control characters',
  (value) => PASSWORD_RULE.test(value) && !(value as string).includes(':'),
);

/** RFC 7617, in UTF-8, and sent without waiting for a challenge. */
export const BASIC: AuthenticationScheme<'basic', PasswordOptions> = {
  name: 'basic',
  create(options) {
    checkSecrets('basic', options, { username: USERNAME_RULE, password: PASSWORD_RULE });
    const credentials = `Basic ${Buffer.from(`${options.username}:${options.password}`).toString('base64')}`;
    return { authorize: () => credentials };
  },
};
