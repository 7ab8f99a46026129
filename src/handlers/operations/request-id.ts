import { randomUUID } from 'node:crypto';
import { HttpHeader } from '../../../generated/http-header.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { HttpFields } from '../../http/http-fields.js';
import { TOKEN_RULE } from '../../http/meta-data.js';
import { type Handler, type HandlerObject, middleware, type ServerRequest } from '../../server/index.js';

/** For `requestId()`. */
export interface RequestIdOptions {
  /** The header that carries the id in both directions. `X-Request-ID` by default. */
  header?: string;
  /** Whether to keep an id that the request brings, as one from your proxy. False by default. */
  trustIncoming?: boolean;
  /** Makes an id of 1 to 128 visible ASCII characters. A random UUID by default. */
  generate?: (request: ServerRequest) => string;
}

/** What `requestId()` adds to a request. */
export interface WithRequestId {
  readonly requestId: string;
}

/** The key in `request.attributes` under which `requestLog` finds the id, whether it is around `requestId` or inside. */
export const REQUEST_ID = 'pierhead.requestId';

const RULES: Rules<RequestIdOptions> = { header: TOKEN_RULE, trustIncoming: is.boolean, generate: is.function };
const ID_RULE = is.rule(
  '1 to 128 visible ASCII characters',
  (id) => typeof id === 'string' && /^[!-~]{1,128}$/.test(id),
);

/**
 * Gives each request an id, as `request.requestId`, in its headers for a reverse proxy, in the response and in the log.
 *
 * @example
 * requestId({}, requestLog({ format: 'json' }, app));
 */
export function requestId<Extra = unknown>(
  options: RequestIdOptions,
  next: Handler<Extra & WithRequestId>,
): HandlerObject<Extra> {
  checkOptions('requestId', options, RULES);
  const { header = HttpHeader.X_REQUEST_ID, trustIncoming = false, generate = () => randomUUID() } = options;
  const idOf = (request: ServerRequest): string => {
    const incoming = trustIncoming ? request.headers.get(header) : undefined;
    const id = request.attributes.get(REQUEST_ID) ?? (ID_RULE.test(incoming) ? incoming : generate(request));
    checkValue('The result of the generate function of requestId', id, ID_RULE);
    return id as string;
  };
  return middleware<WithRequestId>(
    (request, response, inner) => {
      const id = idOf(request);
      request.attributes.set(REQUEST_ID, id);
      // `onError` gets the original, or a copy that was made before this one.
      for (const each of [request.unwrap(), request]) Object.assign(each, { requestId: id });
      response.addCommitListener(({ headers }) => headers.put(header, id));
      const copy = request.wrap({ headers: HttpFields.build(request.headers).put(header, id) });
      return inner(copy as typeof copy & WithRequestId, response);
    },
    { name: 'requestId' },
  )<Extra>(next);
}
