import { HttpHeader } from '../../../generated/http-header.js';
import { noop } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import { HttpField } from '../../http/http-field.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { newRecord } from './record.js';
import type { SessionCookie } from './session-cookie.js';
import { type ChangeSet, SessionDraft } from './session-draft.js';
import {
  type FieldUpdate,
  type LoadedSession,
  SessionConflict,
  type SessionRepository,
  type StoredSession,
} from './session-repository.js';
import type { SessionChanges } from './store.js';
import { WatchedPromise } from './watched-promise.js';

/** What all requests of one `sessions()` share. */
export interface SessionSettings {
  readonly repository: SessionRepository;
  readonly cookie: SessionCookie;
  readonly maxSize: number;
}

const VARY_COOKIE = HttpField.preEncoded(HttpHeader.VARY, HttpHeader.COOKIE);
const NO_CHANGES: SessionChanges = new Map();

/** The session of one request: its unsaved changes, and the cookie to send. */
export class SessionState {
  draft: SessionDraft;
  readonly #settings: SessionSettings;
  readonly #request: ServerRequest;
  readonly #response: ServerResponse;
  #stored: StoredSession | undefined;
  #wantsNewId = false;
  /** What the response must tell the browser. Without `id`, to forget the cookie. */
  #cookie: { readonly id: string | undefined } | undefined;
  /** The last of the queued calls to the store. They run in order, and one that fails fails the rest. */
  #lastCall: Promise<unknown> | undefined;
  /** Whether there is a session, once those calls have been made. */
  #willExist: boolean;
  /** The handler's calls that failed. Unless it has awaited one, the failure is passed to the client. */
  #failedCalls: { readonly call: WatchedPromise<unknown>; readonly error: unknown }[] = [];
  #isSavingAfterResponse = false;

  constructor(settings: SessionSettings, request: ServerRequest, response: ServerResponse, stored?: LoadedSession) {
    this.#settings = settings;
    this.#request = request;
    this.#response = response;
    this.#stored = stored;
    this.draft = new SessionDraft(stored?.record ?? newRecord(), settings.maxSize);
    this.#willExist = stored !== undefined;
    request.addCompletionListener(() => this.#saveAfterResponse());
  }

  get id(): string | undefined {
    return this.#stored?.id;
  }

  get isSaved(): boolean {
    return !this.#lastCall && !this.draft.hasChanges && !this.#wantsNewId && this.#failedCalls.length === 0;
  }

  write(field: string, text: string | undefined): void {
    if (text === undefined && !this.#willExist && this.draft.peek(field) === undefined) return;
    if (!this.#willExist) this.#checkCookieCanBeSent('A new session');
    this.draft.write(field, text);
    if (this.#response.isEnded) this.#saveAfterResponse();
  }

  /** Stores the pending changes, and then what `update` makes of the field in the store. */
  update<Result>(field: string, update: FieldUpdate, toResult: (text: string | undefined) => Result): Promise<Result> {
    if (!this.#willExist) this.#checkCookieCanBeSent('A new session');
    const { draft } = this;
    if (draft.hasChanges || this.#wantsNewId) void this.flush();
    this.#willExist = true;
    const updated = this.#enqueue(async () => {
      const text = await (this.#stored
        ? this.#settings.repository.modify(this.#stored, field, update)
        : this.#createWith(field, update(undefined)));
      draft.refresh(field, text);
      return toResult(text);
    });
    return this.#forHandler(updated);
  }

  changeId(): void {
    if (!this.#willExist) return;
    this.#checkCookieCanBeSent('A new session id');
    this.#wantsNewId = true;
  }

  invalidate(): Promise<void> {
    const { repository, cookie, maxSize } = this.#settings;
    this.draft = new SessionDraft(newRecord(), maxSize);
    this.#wantsNewId = this.#willExist = false;
    const ended = this.#enqueue(async () => {
      if (!this.#stored) return;
      const { id } = this.#stored;
      await repository.delete(id);
      this.#stored = undefined;
      this.#setCookie(undefined);
      // Or the next request would be logged in by another cookie of the same name.
      await repository.deleteOwn(cookie.read(this.#request).filter((other) => other !== id));
    });
    return this.#forHandler(ended);
  }

  save(): Promise<void> {
    return this.#forHandler(this.flush());
  }

  /** Stores the pending changes. Also rejects if an earlier call has failed and nobody has awaited it. */
  flush(): Promise<void> {
    const [draft, changeSet, wantsNewId] = [this.draft, this.draft.takeChanges(), this.#wantsNewId];
    const missed = this.#failedCalls.find(({ call }) => !call.isAwaited);
    if (this.#failedCalls.length > 0) this.#failedCalls = [];
    this.#wantsNewId = false;
    this.#willExist ||= changeSet !== undefined;
    const onFailure = (error: unknown): void => changeSet && draft.revert(changeSet, SessionConflict.recordOf(error));
    return this.#enqueue(() => (missed ? Promise.reject(missed.error) : this.#store(changeSet, wantsNewId)), onFailure);
  }

  discardChanges(): void {
    this.draft.takeChanges();
    this.#wantsNewId = false;
  }

  /** Done last before the head leaves, so that a handler cannot overwrite these fields by accident. */
  addHeaders(response = this.#response): void {
    if (response.isCommitted) return;
    response.headers.ensureField(VARY_COOKIE);
    if (this.#cookie) this.#settings.cookie.write(this.#request, response, this.#cookie.id);
  }

  async #store(changeSet: ChangeSet | undefined, wantsNewId: boolean): Promise<void> {
    const { repository } = this.#settings;
    if (!this.#stored) return changeSet && this.#create(changeSet.changes);
    if (wantsNewId) {
      this.#checkCookieCanBeSent('A new session id');
      // The client will never learn the id. The changes may be a login, so they cannot go under the old one.
      if (this.#response.isCommitted) return;
      this.#stored = await repository.changeId(this.#stored);
      this.#setCookie(this.#stored.id);
    }
    if (changeSet) await repository.update(this.#stored, changeSet.changes, changeSet.expected ?? NO_CHANGES);
  }

  async #createWith(field: string, text: string | undefined): Promise<string | undefined> {
    if (text !== undefined) await this.#create(new Map([[field, text]]));
    return text;
  }

  async #create(changes: SessionChanges): Promise<void> {
    this.#checkCookieCanBeSent('A new session');
    if (this.#response.isCommitted) return;
    this.#stored = await this.#settings.repository.create(changes);
    this.#setCookie(this.#stored.id);
  }

  /** The listener covers responses that do not pass through the sink: an error page, or that of a later handler. */
  #setCookie(id: string | undefined): void {
    if (!this.#cookie) this.#response.addCommitListener((response) => this.addHeaders(response));
    this.#cookie = { id };
    this.addHeaders();
  }

  #enqueue<Result>(call: () => Promise<Result>, onFailure?: (error: unknown) => void): Promise<Result> {
    const { repository } = this.#settings;
    const queued = (this.#lastCall ?? Promise.resolve()).then(call);
    const onSettled = (): void => {
      if (this.#lastCall === queued) this.#lastCall = undefined;
      repository.release();
    };
    this.#lastCall = queued;
    repository.retain();
    queued.then(onSettled, (error: unknown) => {
      onFailure?.(error);
      onSettled();
    });
    return queued;
  }

  #forHandler<Result>(queued: Promise<Result>): Promise<Result> {
    const call: WatchedPromise<Result> = WatchedPromise.of(queued, (error) => this.#failedCalls.push({ call, error }));
    if (this.#response.isEnded) this.#saveAfterResponse();
    return call;
  }

  /** For changes that no response waits for. After an upgrade, what is sent on the tunnel waits in its place. */
  #saveAfterResponse(): void {
    if (this.#isSavingAfterResponse || this.isSaved) return;
    const { repository } = this.#settings;
    const { tunnel } = this.#response.sent();
    this.#isSavingAfterResponse = true;
    repository.retain();
    tunnel?.cork();
    queueMicrotask(async () => {
      try {
        while (!this.isSaved) await (this.#lastCall?.catch(noop) ?? this.flush());
        tunnel?.uncork();
      } catch (error) {
        tunnel?.destroy();
        this.#request.reportError(error);
      } finally {
        this.#isSavingAfterResponse = false;
        repository.release();
      }
    });
  }

  /** A failed exchange is not the handler's fault, and must not make its callback throw. */
  #checkCookieCanBeSent(subject: string): void {
    if (!this.#response.isCommitted || this.#request.failure || this.#response.sent().isReplaced) return;
    const remedy = 'Change the session before the first write, and await session.save() before response.upgrade().';
    throw new InvalidStateError(`${subject} needs a cookie, but the response has begun. ${remedy}`);
  }
}
