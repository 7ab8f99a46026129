import { quote } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';
import { type Credential, parseCredential } from './credential.js';
import type { User } from './login-service.js';
import { type Property, parseProperties } from './properties.js';
import { toComposedForm } from './unicode.js';

export interface Account {
  readonly user: User;
  readonly credential: Credential;
  readonly line: number;
}

/** The accounts of a realm file, by their names in Unicode's composed form. `path` is for messages. */
export function parseAccounts(text: string, path: string): Map<string, Account> {
  if (text.trim() === '') throw fileError(path, undefined, 'the file is empty. Write: user: password, role, role');
  const accounts = new Map<string, Account>();
  for (const property of parseProperties(text, path)) {
    const account = toAccount(property, path);
    const { name } = account.user;
    const earlier = accounts.get(name);
    if (earlier) throw fileError(path, account.line, `${quote(name)} is on line ${earlier.line} already. Remove one.`);
    accounts.set(name, account);
  }
  return accounts;
}

function toAccount({ key, value, line, hasSeparator }: Property, path: string): Account {
  const name = toComposedForm(key.trim());
  const [secret = '', ...rest] = value.split(',').map((part) => part.trim());
  const roles = rest.filter((role) => role !== '').map(toComposedForm);
  if (name === '') throw fileError(path, line, 'the user name is missing. Write: user: password, role, role');
  // Java would read "Ada King: secret" as Ada, with the password "King: secret", and a title as an account.
  if (!hasSeparator && (secret === '' || /[\s:=]/.test(secret.replace(/^(?:SCRYPT|MD5|OBF):.*/, '')))) {
    const remedy = 'Write a space in a name as "\\ ", and begin a comment with #.';
    throw fileError(path, line, `this is not of the form "user: password, role, role". ${remedy}`);
  }
  if ([name, value.trim(), secret, ...roles].some((part) => /^(?:".*"|'.*'|“.*”)$/.test(part))) {
    const remedy = 'Remove them, or use hashPassword() if they belong to the password.';
    throw fileError(path, line, `quotes would count as part of a name, password or role. ${remedy}`);
  }
  const credential = parseCredential(secret);
  if (typeof credential === 'string') throw fileError(path, line, `the password of ${quote(name)} ${credential}`);
  if (roles.some((role) => /(?:^|\s)#/.test(role))) {
    throw fileError(path, line, `a comment follows the roles of ${quote(name)}. Put it on a line of its own.`);
  }
  return { user: Object.freeze({ name, roles: Object.freeze(roles) }), credential, line };
}
