import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { ignorable } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';
import { HttpField } from '../../http/http-field.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { copyRecord, fieldSize, newRecord, sizeOf } from './record.js';
import type { SessionCookie } from './session-cookie.js';
import type { LoadedSession, SessionRepository, StoredSession } from './session-repository.js';
import type { SessionChanges } from './store.js';

/** What all requests of one `sessions()` share. */
export interface SessionSettings {
  readonly repository: SessionRepository;
  readonly cookie: SessionCookie;
  readonly maxSize: number;
}

const VARY_COOKIE = HttpField.preEncoded(HttpHeader.VARY, HttpHeader.COOKIE);

/** One request's copy of a session: what it has changed, and what the store and the browser have yet to be told. */
export class SessionState {
  readonly #settings: SessionSettings;
  readonly #request: ServerRequest;
  readonly #response: ServerResponse;
  #stored: StoredSession | undefined;
  /** The record that was loaded, with the changes. */
  #fields: Map<string, string>;
  /** The size of `#fields`, from the first write on. */
  #size: number | undefined;
  #changes = new Map<string, string | undefined>();
  #wantsNewId = false;
  /** What the response must tell the browser. Without `id`, to forget the cookie. */
  #cookie: { readonly id: string | undefined } | undefined;
  /** The last of the calls to the store that are under way. They take turns, and one that fails fails the rest. */
  #lastTurn: Promise<void> | undefined;
  /** Whether there is a session, once those calls have been made. */
  #willExist: boolean;

  constructor(settings: SessionSettings, request: ServerRequest, response: ServerResponse, stored?: LoadedSession) {
    this.#settings = settings;
    this.#request = request;
    this.#response = response;
    this.#stored = stored;
    this.#fields = stored ? copyRecord(stored.record) : newRecord();
    this.#willExist = stored !== undefined;
    request.addCompletionListener(() => this.#saveLate());
  }

  get id(): string | undefined {
    return this.#stored?.id;
  }

  get fields(): ReadonlyMap<string, string> {
    return this.#fields;
  }

  get isSaved(): boolean {
    return this.#lastTurn === undefined && this.#changes.size === 0 && !this.#wantsNewId;
  }

  write(field: string, text: string | undefined): void {
    if (text === undefined && !this.#willExist && !this.#fields.has(field)) return;
    if (!this.#willExist) this.#checkCookieCanLeave('A new session');
    this.#size ??= sizeOf(this.#fields);
    const size = this.#size - fieldSize(field, this.#fields.get(field)) + fieldSize(field, text);
    const { maxSize } = this.#settings;
    if (text !== undefined && size > maxSize) {
      const message = `The session would be larger than maxSize (${maxSize} bytes)`;
      throw new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_SESSION_TOO_LARGE' });
    }
    this.#size = size;
    if (text === undefined) this.#fields.delete(field);
    else this.#fields.set(field, text);
    this.#changes.set(field, text);
    // No write to the response is left that would do it.
    if (this.#response.isEnded) queueMicrotask(() => this.#saveLate());
  }

  changeId(): void {
    if (!this.#willExist) return;
    this.#checkCookieCanLeave('A new session id');
    this.#wantsNewId = true;
  }

  invalidate(): Promise<void> {
    this.discardChanges();
    this.#fields = newRecord();
    this.#size = undefined;
    this.#willExist = false;
    return this.#takeTurn(async () => {
      if (!this.#stored) return;
      await this.#settings.repository.delete(this.#stored.id);
      this.#stored = undefined;
      this.#cookie = { id: undefined };
    });
  }

  save(): Promise<void> {
    const [changes, wantsNewId] = [this.#changes, this.#wantsNewId];
    this.discardChanges();
    this.#willExist ||= changes.size > 0;
    return this.#takeTurn(() => this.#store(changes, wantsNewId));
  }

  discardChanges(): void {
    this.#changes = new Map();
    this.#wantsNewId = false;
  }

  /** Done last before the head leaves, so that a handler cannot overwrite these fields by accident. */
  describeInHead(): void {
    if (this.#response.isCommitted) return;
    this.#response.headers.ensureField(VARY_COOKIE);
    if (this.#cookie) this.#settings.cookie.write(this.#request, this.#response, this.#cookie.id);
  }

  async #store(changes: SessionChanges, wantsNewId: boolean): Promise<void> {
    const { repository } = this.#settings;
    if (wantsNewId || (!this.#stored && changes.size > 0)) {
      this.#checkCookieCanLeave('A new session, or a new id,');
      // The client will never learn the id. Nor may the changes go under the old one: they may be a login.
      if (this.#response.isCommitted) return;
      this.#stored = await (this.#stored ? repository.changeId(this.#stored) : repository.create(changes));
      this.#cookie = { id: this.#stored.id };
      this.describeInHead();
      if (!wantsNewId) return;
    }
    if (this.#stored && changes.size > 0) await repository.update(this.#stored, changes);
  }

  #takeTurn(call: () => Promise<void>): Promise<void> {
    const turn = (this.#lastTurn ?? Promise.resolve()).then(call);
    this.#lastTurn = turn;
    const onSettled = (): void => {
      if (this.#lastTurn === turn) this.#lastTurn = undefined;
    };
    turn.then(onSettled, onSettled);
    return ignorable(turn);
  }

  /** For changes that no response waits for: after an upgrade, or when the client has left. */
  #saveLate(): void {
    if (this.#changes.size === 0) return;
    this.save().catch((error: unknown) => this.#request.reportError(error));
  }

  /** A failed exchange is not the handler's fault, and must not make its callback throw. */
  #checkCookieCanLeave(subject: string): void {
    if (!this.#response.isCommitted || this.#request.failure || this.#response.sent().isReplaced) return;
    const remedy = 'Change the session before the first write, and await session.save() before an upgrade.';
    throw new InvalidStateError(`${subject} needs a cookie, but the response has begun. ${remedy}`);
  }
}
