import { toError } from '../../base/errors.js';
import type { CacheReply } from '../../cache/messages.js';
import { whenReadable } from '../../http/content/body.js';
import type { ContentSource } from '../../http/content/content-source.js';
import type { HttpError } from '../../http/errors.js';
import { mergeRelayed } from '../../http/merge-relayed.js';
import type { ServerResponse } from '../../server/index.js';
import type { InnerResponse } from './visit.js';

/** Sends what the cache has answered. Returns or throws what the handler behind it did, if that is to be passed on. */
export function sendReply(reply: CacheReply<InnerResponse>, response: ServerResponse): unknown {
  const { status, reason, fields, content, origin } = reply;
  const answer = origin?.answer;
  if (origin && answer === undefined) return false;
  if (response.isCommitted) {
    // An error page has answered meanwhile, as after a timeout, or the client has left.
    if (!(content instanceof Uint8Array)) content.fail(new Error('The response has been answered otherwise'));
    return undefined;
  }
  mergeRelayed(response.headers, fields);
  if (answer?.error) {
    if (answer.isThrown) throw answer.error;
    return response.sendError(answer.error as HttpError);
  }
  response.status = status;
  if (reason !== '') response.reason = reason;
  if (!(content instanceof Uint8Array)) return sendContent(content, response, answer);
  return response.end(content.length > 0 ? content : undefined);
}

async function sendContent(
  content: ContentSource,
  response: ServerResponse,
  answer: InnerResponse['answer'],
): Promise<void> {
  try {
    let chunk = content.read();
    const { signal } = response;
    if (!chunk?.last) signal.addEventListener('abort', () => content.fail(toError(signal.reason)));
    // The handler has sent its head, and the client should have it while the content is slow in coming.
    if (chunk === undefined) await response.write('');
    for (; !chunk?.last; chunk = content.read()) await (chunk ? response.write(chunk.bytes) : whenReadable(content));
    if (answer?.trailers) response.trailers.addAll(answer.trailers);
    response.end(chunk.bytes.length > 0 ? chunk.bytes : undefined);
  } catch (thrown) {
    content.fail(toError(thrown));
    // The subrequest has reported a failure of the handler.
    response.abort(thrown);
  }
}
