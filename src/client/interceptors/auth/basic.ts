import { is } from '../../../base/options.js';
import { basicCredentials, decodeUserInfo } from '../../request/user-info.js';
import type { AuthenticationScheme, Authenticator } from './scheme.js';
import { checkSecrets, PASSWORD_RULE, type PasswordOptions } from './secrets.js';

const USERNAME_RULE = is.rule(
  'a string without colons or control characters',
  (value) => PASSWORD_RULE.test(value) && !(value as string).includes(':'),
);

const RULES = { username: USERNAME_RULE, password: PASSWORD_RULE };

/** RFC 7617, in UTF-8, and sent without waiting for a challenge. */
export const BASIC: AuthenticationScheme<'basic', PasswordOptions> = {
  name: 'basic',
  create(options) {
    checkSecrets('basic', options, RULES);
    return sending(Buffer.from(`${options.username}:${options.password}`));
  },
};

/** For the credentials in a URL, which are sent byte for byte. */
export function basicFromUrl(url: URL): Authenticator {
  const [username, password] = [decodeUserInfo(url.username), decodeUserInfo(url.password)];
  checkSecrets('basic', { username: username.toString(), password: password.toString() }, RULES);
  return sending(Buffer.concat([username, Buffer.from(':'), password]));
}

function sending(userAndPassword: Buffer): Authenticator {
  const credentials = basicCredentials(userAndPassword);
  return { authorize: () => credentials };
}
