import { fileURLToPath } from 'node:url';
import { noop } from '../../base/callback.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { readTextFile } from '../../base/text-file.js';
import { OverloadError } from '../overload.js';
import type { Credential } from './credential.js';
import type { LoginService, User } from './login-service.js';
import { type Account, parseAccounts } from './realm-accounts.js';
import { toComposedForm } from './unicode.js';

/** For `realmFile()`. */
export interface RealmFileOptions {
  /** How many logins may wait for scrypt. One more gets 503. Default 64. */
  maxPendingLogins?: number;
}

const RULES: Rules<RealmFileOptions> = { maxPendingLogins: is.limit };
const PATH_RULE = is.rule(
  'a path or a file: URL',
  (value) => (typeof value === 'string' && value !== '') || (value instanceof URL && value.protocol === 'file:'),
);

/**
 * The users of a Jetty-style `realm.properties`, one a line: `user: credential, role, role`. The file is read at each
 * start of the server, and a mistake in it is an error that names the line.
 *
 * @example
 * security({ users: realmFile('realm.properties'), login: basicLogin(), constraints }, next);
 */
export function realmFile(path: string | URL, options: RealmFileOptions = {}): LoginService {
  checkValue('The path of a realm file', path, PATH_RULE);
  checkOptions('realmFile', options, RULES);
  return new RealmFile(typeof path === 'string' ? path : fileURLToPath(path), options.maxPendingLogins ?? 64);
}

interface Realm {
  readonly accounts: ReadonlyMap<string, Account>;
  /** Is checked when a login has no hash of its own, so that timing does not reveal which names exist. */
  readonly dummy: Credential | undefined;
}

class RealmFile implements LoginService {
  readonly #path: string;
  readonly #maxPendingLogins: number;
  #realm: Realm | undefined;
  #pendingLogins = 0;
  #queueTail: Promise<unknown> = Promise.resolve();

  constructor(path: string, maxPendingLogins: number) {
    this.#path = path;
    this.#maxPendingLogins = maxPendingLogins;
  }

  async start(): Promise<void> {
    await this.#read();
  }

  async login(name: string, password: string): Promise<User | undefined> {
    const { accounts, dummy } = this.#realm ?? (await this.#read());
    const account = accounts.get(toComposedForm(name));
    const isRecognized = (): boolean => account?.credential.recognizes(password) ?? false;
    if (isRecognized()) return account?.user;
    const slow = account?.credential.verify ? account.credential : dummy;
    if (!slow) return undefined;
    if (this.#pendingLogins >= this.#maxPendingLogins) {
      // Otherwise an attacker who keeps the queue full could test guesses against the cached password at no cost.
      account?.credential.forget?.();
      throw new OverloadError(`More than maxPendingLogins (${this.#maxPendingLogins}) passwords wait to be checked`);
    }
    // The requests of one page come together; only the first of them pays for scrypt.
    await this.#enqueue(() => isRecognized() || slow.verify?.(password));
    return isRecognized() ? account?.user : undefined;
  }

  async find(name: string): Promise<User | undefined> {
    return (this.#realm ?? (await this.#read())).accounts.get(toComposedForm(name))?.user;
  }

  dump(): string {
    return `realmFile ${this.#path} users=${this.#realm?.accounts.size ?? 0} pendingLogins=${this.#pendingLogins}`;
  }

  async #read(): Promise<Realm> {
    const accounts = parseAccounts(await readTextFile(this.#path), this.#path);
    const dummy = [...accounts.values()].find(({ credential }) => credential.verify)?.credential;
    this.#realm = { accounts, dummy };
    return this.#realm;
  }

  /** One at a time: scrypt runs on the few threads that files, DNS and zlib need too. */
  async #enqueue(check: () => unknown): Promise<void> {
    this.#pendingLogins++;
    const queued = this.#queueTail.then(check).finally(() => this.#pendingLogins--);
    this.#queueTail = queued.catch(noop);
    await queued;
  }
}
