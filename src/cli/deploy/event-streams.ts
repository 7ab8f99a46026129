import { HttpMethod } from '../../../generated/http-method.js';
import { isEndlessEventStream } from '../../handlers/proxy/event-stream.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';

/** For a stream that is about to end by itself. */
const GRACE_PERIOD = 1000;

/**
 * A handler that declines every request, to go before an app that cannot hear of a shutdown. An event stream of such
 * an app would keep an old version running for ever, so it is closed, and its client reconnects. The stream that
 * answers another method than GET cannot be asked for again, and runs to its end.
 */
export function closeEventStreamsAtShutdown(request: ServerRequest, response: ServerResponse): false {
  if (request.method !== HttpMethod.GET) return false;
  request.addShutdownListener(() => {
    const closeLater = (): void => {
      if (!isEndlessEventStream(response.headers)) return;
      setTimeout(() => response.isEnded || response.abort(), GRACE_PERIOD).unref();
    };
    if (response.isCommitted) closeLater();
    else response.addCommitListener(closeLater);
  });
  return false;
}
