import { ERROR_STATUSES } from '../../generated/caching-table.js';
import { PierheadError } from '../base/errors.js';
import { mayReplaceError } from '../http/caching/freshness.js';
import type { Refusal } from '../http/caching/storing.js';
import { describeSameContent, WHOLE_RESPONSE } from '../http/caching/validation.js';
import type { HttpFields } from '../http/http-fields.js';
import type { BodyReader, Refetch } from './body-reader.js';
import type { StoredResponse } from './entry.js';
import type { CacheRequest, OriginResponse } from './messages.js';
import type { SharedBody } from './shared-body.js';

/** What came of asking the origin. Only a `response` may go to other requests. */
export type Outcome<Origin extends OriginResponse> =
  | { readonly is: 'failed'; readonly error: unknown; readonly origin?: undefined; readonly response?: undefined }
  /** It is not stored. */
  | { readonly is: 'refused'; readonly origin: Origin; readonly refusal?: Refusal; readonly response?: undefined }
  /** A 304 for `confirmed`. `fields` are the updated ones, for the request that asked. */
  | {
      readonly is: 'confirmed';
      readonly origin: Origin;
      readonly confirmed: StoredResponse;
      readonly fields: HttpFields;
      readonly response: StoredResponse | undefined;
    }
  | {
      readonly is: 'arriving';
      readonly origin: Origin;
      readonly response: StoredResponse;
      readonly body: SharedBody;
      readonly length: number | undefined;
      /** The body for the request that asked. */
      readonly content: BodyReader | undefined;
    };

export const unwanted = (): Error => new PierheadError('ERR_BODY_CANCELLED', 'The cache has no use for this response');

export function discard(origin: OriginResponse | undefined): void {
  try {
    // One that has ended keeps its connection.
    if (origin && !origin.content.read()?.last) origin.content.fail(unwanted());
  } catch {
    // It has failed by itself.
  }
}

/** Whether `stale` may answer `request` in place of this outcome. */
export function replacesError(
  { is, origin }: Pick<Outcome<OriginResponse>, 'is' | 'origin'>,
  request: CacheRequest,
  stale: StoredResponse,
  { staleIfUnreachable }: { readonly staleIfUnreachable: number },
): boolean {
  if (origin && !ERROR_STATUSES.has(origin.status)) return false;
  const grace = is === 'failed' || origin?.isUnreachable ? staleIfUnreachable : 0;
  return mayReplaceError(stale.policy, stale.ageAt(Date.now()), request.traits.directives, grace);
}

/** How `request` goes on alone, if it loses its place in the body of `response`. */
export function refetchFor(request: CacheRequest, response: StoredResponse): Refetch {
  return async () => {
    const own = await request.forward({ changes: WHOLE_RESPONSE });
    if (own.status === response.head.status && describeSameContent(own.fields, response.fields)) return own.content;
    discard(own);
    return undefined;
  };
}
