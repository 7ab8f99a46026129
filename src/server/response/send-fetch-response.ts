import { HttpMethod } from '../../../generated/http-method.js';
import { noop } from '../../base/callback.js';
import { checkFetchResponse, discardBody, fieldsOfResponse, mergeFields } from '../../http/fetch-response.js';
import type { ServerResponse } from './response.js';
import type { ResponseExchange } from './response-exchange.js';

type Reader = ReadableStreamDefaultReader<Uint8Array>;
type Read = ReturnType<Reader['read']>;

export async function sendFetchResponse(
  source: Response,
  response: ServerResponse,
  exchange: ResponseExchange,
): Promise<void> {
  if (response.isCommitted) return discardBody(source);
  checkFetchResponse(source);
  try {
    const fields = fieldsOfResponse(source);
    response.status = source.status;
    if (source.statusText) response.reason = source.statusText;
    mergeFields(response.headers, fields);
  } catch (thrown) {
    discardBody(source);
    throw thrown;
  }
  return source.body ? sendBody(source.body, response, exchange) : response.end();
}

/** Sends `body` as it comes, and cancels it if the client leaves. One that is already whole gets a Content-Length. */
async function sendBody(
  body: ReadableStream<Uint8Array>,
  response: ServerResponse,
  exchange: ResponseExchange,
): Promise<void> {
  const reader = body.getReader();
  try {
    let next = reader.read();
    const first = await withinThisTurn(next);
    if (first?.done) return response.end('');
    if (first) {
      next = reader.read();
      if ((await withinThisTurn(next))?.done) return response.end(first.value);
    }
    exchange.events.responseFailure.add((error) => {
      // In this order, or the end of the cancelled stream would pass for the end of the response.
      response.abort(error);
      reader.cancel(error).catch(noop);
    });
    await response.write(first?.value ?? '');
    if (exchange.head.method === HttpMethod.HEAD) reader.cancel().catch(noop);
    else for (let read = await next; !read.done; read = await reader.read()) await response.write(read.value);
    response.end();
  } catch (thrown) {
    reader.cancel(thrown).catch(noop);
    throw thrown;
  }
}

/** The result of `read`, or `undefined` if it has to wait for the event loop. */
function withinThisTurn(read: Read): Promise<Awaited<Read> | undefined> {
  return new Promise((resolve, reject) => {
    const turn = setImmediate(resolve, undefined);
    read.then((result) => {
      clearImmediate(turn);
      resolve(result);
    }, reject);
  });
}
