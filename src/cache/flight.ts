import { randomUUID } from 'node:crypto';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { WatchedController } from '../base/abort-watch.js';
import { EMPTY_BYTES } from '../base/bytes.js';
import { toError } from '../base/errors.js';
import { type CacheKind, initialAge, policyOf } from '../http/caching/freshness.js';
import {
  allowsCredentials,
  fieldsToStore,
  HIDDEN_CREDENTIAL,
  hasValidator,
  type Refusal,
  refusalOf,
  updatedFields,
} from '../http/caching/storing.js';
import { conditionsFor, confirms, describeSameContent, WHOLE_RESPONSE } from '../http/caching/validation.js';
import { selectorOf, varyNamesOf } from '../http/caching/variants.js';
import { HttpField } from '../http/http-field.js';
import type { HttpFields } from '../http/http-fields.js';
import { mayHaveBody } from '../http/semantics.js';
import { parseDigits } from '../http/syntax.js';
import type { BufferBudget } from './buffer-budget.js';
import { StoredResponse } from './entry.js';
import type { CacheRequest, OriginResponse } from './messages.js';
import { discard, type Outcome, refetchFor, replacesError, unwanted } from './outcome.js';
import type { Repository } from './repository.js';
import { SharedBody } from './shared-body.js';

export interface FlightSettings {
  readonly kind: CacheKind;
  readonly repository: Repository;
  readonly budget: BufferBudget;
  readonly maxEntrySize: number;
  readonly staleIfUnreachable: number;
}

/** One request to the origin whose response may be stored, and may answer the requests that wait for it. */
export class Flight<Origin extends OriginResponse> {
  readonly outcome: Promise<Outcome<Origin>>;
  /** Whether its URL has been invalidated since it began, so that its response may be older than that. */
  isObsolete = false;
  readonly #settings: FlightSettings;
  readonly #key: string;
  readonly #request: CacheRequest<Origin>;
  readonly #stale: StoredResponse | undefined;
  readonly #onLanded: () => void;
  readonly #controller = new WatchedController();
  #requester: 'waiting' | 'gone' | 'answered';
  #waiters = 0;
  #requestedAt = 0;

  /** @param onLanded Is called once, in a later turn, when the store has all that it will get. */
  constructor(
    settings: FlightSettings,
    key: string,
    request: CacheRequest<Origin>,
    stale: StoredResponse | undefined,
    isBackground: boolean,
    onLanded: () => void,
  ) {
    this.#settings = settings;
    this.#key = key;
    this.#request = request;
    this.#stale = stale;
    this.#requester = isBackground ? 'answered' : 'waiting';
    this.#onLanded = onLanded;
    this.outcome = this.#fly().catch((error: unknown) => {
      onLanded();
      return { is: 'failed', error };
    });
  }

  /** For the request that began it. If that is given up, the flight goes on for as long as another waits. */
  async lead(): Promise<Outcome<Origin>> {
    try {
      return await this.#request.waitFor(this.outcome);
    } catch (thrown) {
      this.#requester = 'gone';
      this.#abortIfUnwanted(thrown);
      void this.outcome.then((late) => {
        if (late.is === 'arriving') late.content?.fail(toError(thrown));
        else discard(late.origin);
      });
      throw thrown;
    }
  }

  /** `undefined` if the head takes longer than `timeout`. */
  async follow(request: CacheRequest, timeout: number): Promise<Outcome<Origin> | undefined> {
    let timer: NodeJS.Timeout | undefined;
    const outcome = new Promise<Outcome<Origin> | undefined>((resolve) => {
      timer = setTimeout(resolve, timeout, undefined);
      void this.outcome.then(resolve);
    });
    this.#waiters++;
    try {
      const result = await request.waitFor(outcome);
      if (result === undefined) this.#leave(unwanted());
      return result;
    } catch (thrown) {
      this.#leave(thrown);
      throw thrown;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Whether it only refreshes the store, and no request has waited for it. */
  get isBackground(): boolean {
    return this.#requester === 'answered' && this.#waiters === 0;
  }

  abort(reason: unknown): void {
    this.isObsolete = true;
    this.#controller.abort(reason);
  }

  #leave(reason: unknown): void {
    this.#waiters--;
    this.#abortIfUnwanted(reason);
  }

  #abortIfUnwanted(reason: unknown): void {
    if (this.#requester === 'gone' && this.#waiters === 0) this.abort(reason);
  }

  async #fly(): Promise<Outcome<Origin>> {
    const request = this.#request;
    const stale = this.#stale;
    const isBackground = this.#requester === 'answered';
    // A refresh is a GET, whatever set it off.
    const isHead = request.isHead && !isBackground;
    const validated = stale && !isHead && hasValidator(stale.fields) ? stale : undefined;
    const whole = isBackground ? WHOLE_RESPONSE : undefined;
    const send = (changes = whole): Promise<Origin> => {
      this.#requestedAt = Date.now();
      return request.forward({ changes, detached: this.#controller, isBackground });
    };
    let origin = await send(validated && { ...whole, ...conditionsFor(validated.fields) });
    if (validated && origin.status === HttpStatus.NOT_MODIFIED) {
      discard(origin);
      if (confirms(origin.fields, validated.fields)) return this.#confirm(origin, validated);
      origin = await send();
    }
    if (stale && replacesError({ is: 'refused', origin }, request, stale, this.#settings)) return this.#refuse(origin);
    return isHead ? this.#onHead(origin) : this.#onResponse(origin);
  }

  /** RFC 9111 section 4.3.4. */
  #confirm(origin: Origin, confirmed: StoredResponse): Outcome<Origin> {
    const fields = updatedFields(confirmed.fields, origin.fields);
    const judged = this.#judge(origin, confirmed.head, fields, confirmed);
    const response = judged instanceof StoredResponse ? judged : undefined;
    if (!response) this.#removeStale();
    this.#land(response);
    return { is: 'confirmed', origin, confirmed, fields, response };
  }

  /** Section 4.3.5. */
  #onHead(origin: Origin): Outcome<Origin> {
    const stale = this.#stale;
    if (stale === undefined || origin.status !== HttpStatus.OK) return this.#refuse(origin);
    const isSame =
      stale.head.status === origin.status &&
      describeSameContent(origin.fields, stale.fields) &&
      (lengthOf(origin) ?? stale.body.length) === stale.body.length;
    if (!isSame) {
      this.#removeStale();
      return this.#refuse(origin);
    }
    this.#confirm(origin, stale);
    return { is: 'refused', origin };
  }

  #onResponse(origin: Origin): Outcome<Origin> {
    const { maxEntrySize: maxSize, budget } = this.#settings;
    const length = lengthOf(origin);
    let response = this.#judge(origin, origin, origin.fields);
    if (response instanceof StoredResponse) {
      if (origin.isCloseDelimited) response = 'no-length';
      else if (length !== undefined && (length > maxSize || !budget.has(length))) response = 'too-large';
    }
    if (!(response instanceof StoredResponse)) {
      const isNews = response !== 'status' && origin.status < HttpStatus.INTERNAL_SERVER_ERROR;
      if (isNews || origin.status === HttpStatus.UNAUTHORIZED) this.#removeStale();
      return this.#refuse(origin, response);
    }
    const head = response;
    const body = new SharedBody(origin.content, {
      maxSize,
      budget,
      declaredLength: length,
      isPersonal: () => origin.isPersonal(),
      onOutcome: (whole) => {
        if (whole) head.body = whole;
        this.#land(whole && head);
      },
    });
    const content = body.start(this.#requester === 'waiting' ? refetchFor(this.#request, head) : undefined);
    return { is: 'arriving', origin, response: head, body, length, content };
  }

  #refuse(origin: Origin, refusal?: Refusal): Outcome<Origin> {
    this.#land(undefined);
    if (this.#requester === 'answered') discard(origin);
    return { is: 'refused', origin, refusal };
  }

  /** The response to store, or why there is none. It has the body of `earlier`, or none yet. */
  #judge(
    origin: Origin,
    { status, reason }: { readonly status: number; readonly reason: string },
    fields: HttpFields,
    earlier?: StoredResponse,
  ): StoredResponse | Refusal {
    const { kind } = this.#settings;
    const request = this.#request;
    const receivedAt = Date.now();
    const policy = policyOf(kind, status, fields, receivedAt);
    const refusal = origin.isPersonal() ? 'private' : refusalOf(kind, status, fields, policy);
    if (refusal) return refusal;
    const names = varyNamesOf(fields);
    const credentials = origin.hasHiddenCredentials ? [HIDDEN_CREDENTIAL] : request.credentials;
    if (kind === 'shared' && !allowsCredentials(policy, names, credentials)) return 'credentials';
    const kept = fieldsToStore(fields, policy);
    // RFC 9110 section 6.6.1.
    if (!fields.contains(HttpHeader.DATE)) kept.push(new HttpField(HttpHeader.DATE, new Date(receivedAt)));
    const head = {
      id: earlier?.head.id ?? randomUUID(),
      kind,
      status,
      reason,
      fields: kept.map(({ name, value }) => [name, value] as const),
      selector: selectorOf(request, names),
      receivedAt,
      initialAge: initialAge(fields, this.#requestedAt, receivedAt),
      route: origin.route,
    };
    return new StoredResponse(head, earlier?.body ?? EMPTY_BYTES);
  }

  /** So that stale-while-revalidate and stale-if-error do not bring back what the origin has replaced. */
  #removeStale(): void {
    if (this.#stale) void this.#settings.repository.remove(this.#key, this.#stale);
  }

  /** Requests can share the response until the store has it. */
  #land(response: StoredResponse | undefined): void {
    if (response && !this.isObsolete) void this.#settings.repository.save(this.#key, response).then(this.#onLanded);
    else this.#onLanded();
  }
}

function lengthOf({ status, fields }: OriginResponse): number | undefined {
  if (!mayHaveBody(status) || fields.contains(HttpHeader.TRANSFER_ENCODING)) return undefined;
  return parseDigits(fields.get(HttpHeader.CONTENT_LENGTH) ?? '');
}
