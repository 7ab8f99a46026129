import { isPromiseLike, noop } from '../../base/callback.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { fromJson, toJson } from './json-value.js';
import { CREATED_FIELD, CREDENTIALS_PREFIX, DATA_PREFIX, LOGIN_PREFIX } from './record.js';
import type { SessionState } from './session-state.js';

type Frozen<Value> = Value extends object ? { readonly [Key in keyof Value]: Frozen<Value[Key]> } : Value;

/** Half a surrogate pair would not survive UTF-8, and two names could become one. */
export const NAME_RULE = is.rule(
  'well-formed text',
  (value) => typeof value === 'string' && !/\p{Surrogate}/u.test(value),
);

/**
 * Named JSON values that last from one request of a visitor to the next. Changes are stored before the response
 * leaves. Until the first `set` there is neither a record nor a cookie.
 *
 * @typeParam Data The names and the types of the values.
 */
export class Session<Data extends object = Record<string, unknown>> {
  readonly #state: SessionState;

  /** @internal */
  constructor(state: SessionState) {
    this.#state = state;
  }

  /** As secret as a password. `undefined` until the session has been stored. */
  get id(): string | undefined {
    return this.#state.id;
  }

  /** When the session began, or the user last logged in, in milliseconds since the epoch. */
  get createdAt(): number {
    return Number(this.#state.draft.peek(CREATED_FIELD));
  }

  /** The names that have a value, in no set order. */
  get names(): (keyof Data & string)[] {
    const fields = this.#state.draft.listFields().filter((field) => field.startsWith(DATA_PREFIX));
    return fields.map((field) => field.slice(DATA_PREFIX.length) as keyof Data & string);
  }

  /** A frozen copy: to change a value, `set` another. */
  get<Name extends keyof Data & string>(name: Name): Frozen<Data[Name]> | undefined {
    return toValue(this.#state.draft.read(fieldOf(name)));
  }

  /**
   * Throws for what JSON would not give back as it is, and with 413 past `maxSize`. If this request has read the value
   * and another changes it first, this request gets 409.
   */
  set<Name extends keyof Data & string>(name: Name, value: Frozen<Data[Name]>): void {
    this.#state.write(fieldOf(name), toJson(name, value));
  }

  /**
   * Replaces a value with what `change` makes of it, as one atomic step, and resolves to the result once it is stored.
   * `change` is called again if another process changes the value first. Returning `undefined` removes the value.
   *
   * @example
   * const visits = await session.update('visits', (count = 0) => count + 1);
   */
  update<Name extends keyof Data & string, Result extends Frozen<Data[Name]> | undefined>(
    name: Name,
    change: (value: Frozen<Data[Name]> | undefined) => Result,
  ): Promise<Result> {
    return this.#update(fieldOf(name), name, change);
  }

  delete(name: keyof Data & string): void {
    this.#state.write(fieldOf(name), undefined);
  }

  /** Moves the values to a new id when they are next stored, and ends the old one. A login does this by itself. */
  changeId(): void {
    this.#state.changeId();
  }

  /** Ends the session, for every process, and removes the cookie. A later `set` begins a new session. */
  invalidate(): Promise<void> {
    return this.#state.invalidate();
  }

  /** Stores the changes now. Await it to handle a failure or a conflict yourself. */
  save(): Promise<void> {
    return this.#state.save();
  }

  /** The name of the user who has logged in to `realm`. It is kept apart from the values, so `set` cannot forge it. */
  loginOf(realm: string): string | undefined {
    checkValue('A realm', realm, NAME_RULE);
    return this.#state.draft.peek(LOGIN_PREFIX + realm);
  }

  /**
   * Records a user whom the caller has authenticated, and resolves when that is stored under a new session id. If
   * another user was logged in to `realm`, the session's values are dropped first.
   *
   * @param credentials JSON that belongs to the login, such as tokens. It is not among the session's values.
   */
  async logIn(realm: string, userName: string, credentials?: unknown): Promise<void> {
    checkValue('A user name', userName, NAME_RULE);
    const earlier = this.loginOf(realm);
    const text = credentials === undefined ? undefined : toJson('credentials', credentials);
    // One user's values must not reach the next user of the browser.
    if (earlier !== undefined && earlier !== userName) await this.invalidate();
    this.changeId();
    this.#state.write(credentialsField(realm), text);
    this.#state.write(CREATED_FIELD, `${Date.now()}`);
    this.#state.write(LOGIN_PREFIX + realm, userName);
    await this.save();
  }

  /** A frozen copy of the credentials that `logIn` recorded. */
  credentialsOf<Credentials = unknown>(realm: string): Credentials | undefined {
    return toValue(this.#state.draft.peek(credentialsField(realm)));
  }

  /** As `update`, for the credentials of a login. */
  updateCredentials<Credentials = unknown>(
    realm: string,
    change: (credentials: Credentials | undefined) => Credentials | undefined,
  ): Promise<Credentials | undefined> {
    return this.#update(credentialsField(realm), 'credentials', change);
  }

  #update<Value, Result>(field: string, name: string, change: (value: Value | undefined) => Result): Promise<Result> {
    checkValue('The second argument of session.update', change, is.function);
    const changeText = (text: string | undefined): string | undefined => {
      const value = change(toValue(text));
      if (isPromiseLike(value)) {
        value.then(undefined, noop);
        throw new InvalidArgumentError('The function of session.update must return the new value, not a promise');
      }
      return value === undefined ? undefined : toJson(name, value);
    };
    return this.#state.update(field, changeText, toValue<Result>);
  }
}

function toValue<Value>(text: string | undefined): Value {
  return (text === undefined ? undefined : fromJson(text)) as Value;
}

function fieldOf(name: string): string {
  checkValue('The name of a session value', name, NAME_RULE);
  return DATA_PREFIX + name;
}

function credentialsField(realm: string): string {
  checkValue('A realm', realm, NAME_RULE);
  return CREDENTIALS_PREFIX + realm;
}
