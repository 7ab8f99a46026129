import { noop } from '../../base/callback.js';
import type { PierheadError } from '../../base/errors.js';
import type { ContentSink } from '../../http/content/content-source.js';
import { HttpError } from '../../http/errors.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { addUpgradeTask } from '../before-upgrade.js';
import { markPersonal } from '../personal-responses.js';
import { Session } from './session.js';
import { type SessionSettings, SessionState } from './session-state.js';

/** One request inside `sessions()`: loads its session on demand, and holds its response until that is stored. */
export class SessionSink implements ContentSink {
  /** Where the content goes. A later dispatch of a suspended request brings a new one. */
  response: ServerResponse;
  readonly #settings: SessionSettings;
  readonly #request: ServerRequest;
  #session: Promise<Session> | undefined;
  #state: SessionState | undefined;
  #loadedId: string | undefined;
  /** The last of the writes that wait for the store. */
  #lastDelayed: Promise<void> | undefined;
  /** The failure that an error page has answered already. */
  #failure: unknown;

  constructor(settings: SessionSettings, request: ServerRequest, response: ServerResponse) {
    this.#settings = settings;
    this.#request = request;
    this.response = response;
  }

  session(): Promise<Session> {
    markPersonal(this.#request);
    if (this.#session === undefined) {
      this.#session = this.#load();
      // The request may outlast the failure, as that of a WebSocket does, so the next call tries again.
      this.#session.catch(() => {
        this.#session = undefined;
      });
    }
    return this.#session;
  }

  requestedId(): string | undefined {
    markPersonal(this.#request);
    return this.#loadedId ?? this.#settings.cookie.read(this.#request)[0];
  }

  write(content: string | Uint8Array): Promise<void> {
    return this.#whenSaved(() => this.response.write(content));
  }

  end(content?: string | Uint8Array): void {
    this.#whenSaved(() => this.response.end(content))?.catch(noop);
  }

  /** Another handler will answer, and not through this sink. */
  onDeclined(): false | Promise<false> {
    return this.#state ? this.#saveThen(() => false as const) : false;
  }

  /** An `HttpError` is an answer like any other. After a crash the changes may be half made, so they are dropped. */
  onThrown(thrown: unknown): Promise<never> | true {
    if (this.#failure !== undefined && thrown === this.#failure) return true;
    const rethrow = (): never => {
      throw thrown;
    };
    if (this.#state && thrown instanceof HttpError) return this.#saveThen(rethrow);
    // continuation.undispatch() leaves the handler by throwing, and is not a failure.
    if ((thrown as PierheadError | undefined)?.code !== 'ERR_UNDISPATCH') this.#state?.discardChanges();
    return rethrow();
  }

  async #load(): Promise<Session> {
    const { cookie, repository } = this.#settings;
    const stored = await repository.load(cookie.read(this.#request));
    this.#loadedId = stored?.id;
    this.#state = new SessionState(this.#settings, this.#request, this.response, stored);
    if (this.#request.upgrades.length > 0) addUpgradeTask(this.#request, () => this.#saveThen(noop));
    return new Session(this.#state);
  }

  #whenSaved<Result extends Promise<void> | void>(send: () => Result): Result | Promise<void> {
    if (this.#lastDelayed === undefined && this.#state?.isSaved !== false) {
      this.#state?.addHeaders();
      return send();
    }
    const sendWhenSaved = async (): Promise<void> => {
      let sent: Result | undefined;
      await this.#saveThen(() => {
        sent = send();
      }).catch((error: unknown) => this.#fail(error));
      // Outside the catch: a client that has left is not a failure of the store.
      await sent;
    };
    const delayed = this.#lastDelayed?.then(sendWhenSaved) ?? sendWhenSaved();
    this.#lastDelayed = delayed;
    // After a failure it stays, and so fails every later write.
    delayed.then(() => {
      if (this.#lastDelayed === delayed) this.#lastDelayed = undefined;
    }, noop);
    return delayed;
  }

  async #saveThen<Result>(action: () => Result): Promise<Result> {
    const state = this.#state as SessionState;
    while (!state.isSaved) await state.flush();
    state.addHeaders();
    return action();
  }

  #fail(error: unknown): never {
    this.#failure = error;
    this.response.fail(error);
    throw error;
  }
}
