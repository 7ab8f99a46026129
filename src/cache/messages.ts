// What passes between the cache and its two users, the client and the handler.

import { PierheadError } from '../base/errors.js';
import type { RequestTraits } from '../http/caching/request-reader.js';
import type { FieldChanges } from '../http/caching/validation.js';
import type { Selecting } from '../http/caching/variants.js';
import type { ContentSource } from '../http/content/content-source.js';
import type { HttpFields } from '../http/http-fields.js';
import type { StoredResponse } from './entry.js';
import type { CacheMode } from './options.js';

/** A response from behind the cache. */
export interface OriginResponse {
  readonly status: number;
  readonly reason: string;
  readonly fields: HttpFields;
  /** As it was sent, with any content coding. Its chunks are the reader's to keep. */
  readonly content: ContentSource;
  /** Whether it is a gateway's own answer, since the origin gave none. */
  readonly isUnreachable: boolean;
  /** Whether a cut could not be told from its end. */
  readonly isCloseDelimited: boolean;
  /** Whether credentials were added to the request behind the cache. */
  readonly hasHiddenCredentials: boolean;
  /** The route that answered, if a router behind the cache chose one. */
  readonly route?: string | undefined;
  /** Whether it is for this one user, whatever its fields say. That can become true while its content is read. */
  isPersonal(): boolean;
}

export interface Forwarding {
  readonly changes?: FieldChanges | undefined;
  /**
   * With this, only its signal ends the response, since other requests may want that. Without, it ends with the
   * request. Node makes the signal when it is first read, and a request that cannot be given up needs none.
   */
  readonly detached?: Pick<AbortController, 'signal'>;
  /** Whether the request has been answered already. */
  readonly isBackground?: boolean;
}

/** A GET or HEAD without content. */
export interface CacheRequest<Origin extends OriginResponse = OriginResponse> extends Selecting {
  /** The scheme, host and target. */
  readonly url: string;
  readonly isHead: boolean;
  readonly mode: CacheMode;
  readonly traits: RequestTraits;
  forward(how: Forwarding): Promise<Origin>;
  /** It is answered with a response that the origin gave to another request. */
  onReuse?(response: StoredResponse): void;
  /** As `work`, but rejects as soon as the request is given up. */
  waitFor<Value>(work: Promise<Value>): Promise<Value>;
}

export interface CacheReply<Origin extends OriginResponse = OriginResponse> {
  readonly status: number;
  readonly reason: string;
  readonly fields: HttpFields;
  /** Other requests may get the same bytes, so they must not be changed. */
  readonly content: Uint8Array | ContentSource;
  /** The response to this very request, if that is what is passed on. */
  readonly origin?: Origin;
  /** The response whose body `content` is a part of. */
  readonly stored?: StoredResponse;
  /** Settles when shared content has stopped arriving. */
  readonly arrived?: Promise<void>;
}

/** For the mode only-if-cached. */
export function notCached(): Error {
  return new PierheadError('ERR_NOT_CACHED', 'The response is not in a cache');
}
