import { HttpStatus } from '../../../generated/http-status.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { HttpError } from '../../http/errors.js';
import { type Handler, type HandlerObject, middleware } from '../../server/index.js';
import { checkedContent } from '../checked-content.js';

/** For `sizeLimit()`. */
export interface SizeLimitOptions {
  /** Bytes of content in a request. It replaces the server's `maxBodySize`, and also holds for streamed content. */
  request: number;
}

const RULES: Rules<SizeLimitOptions> = { request: is.required(is.either(is.limit, is.oneOf(0))) };

/**
 * Limits the content of the requests to `next`, however it is read. More gives 413.
 *
 * @example
 * router().post('/videos', sizeLimit({ request: 2 ** 30 }, upload));
 */
export function sizeLimit<Extra = unknown>(options: SizeLimitOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('sizeLimit', options, RULES);
  const { request: limit } = options;
  const maxBodySize = Math.max(limit, 1);
  return middleware(
    (request, response, inner) => {
      // Before any read, so that a client which waits for 100 Continue is spared the upload.
      if ((request.contentLength ?? 0) > limit) return response.sendError(tooLarge(limit));
      if (!request.hasContent) return inner(request, response);
      if (!request.isContentBuffered) {
        return inner(request.wrap({ maxBodySize, content: limited(request, limit) }), response);
      }
      return request
        .bytes()
        .then(({ length }) =>
          length > limit ? response.sendError(tooLarge(limit)) : inner(request.wrap({ maxBodySize }), response),
        );
    },
    { name: 'sizeLimit' },
  )(next);
}

function limited(source: ContentSource, limit: number): ContentSource {
  let length = 0;
  return checkedContent(source, (bytes) => {
    length += bytes.length;
    return length > limit ? tooLarge(limit) : undefined;
  });
}

function tooLarge(limit: number): HttpError {
  const message = `The content is larger than sizeLimit (${limit} bytes)`;
  return new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_BODY_TOO_LARGE' });
}
