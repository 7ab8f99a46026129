import { Writable } from 'node:stream';
import { noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';
import { sendsContent } from '../../http/semantics.js';
import { PieceWriter } from './piece-writer.js';
import type { ServerResponse } from './response.js';
import { type OpenSource, openSource, type Piece, type StreamSource } from './stream-source.js';

export function toWritable(response: ServerResponse): Writable {
  const writable = new Writable({
    decodeStrings: false,
    // What gathers during one write leaves in the next.
    writev(pieces: { chunk: Piece; encoding: BufferEncoding }[], done) {
      const writes = pieces.map(({ chunk, encoding }) =>
        response.write(typeof chunk !== 'string' || encoding === 'utf8' ? chunk : Buffer.from(chunk, encoding)),
      );
      Promise.all(writes).then(() => done(), done);
    },
    final(done) {
      finish(response).then(() => done(), done);
    },
    destroy(error, done) {
      if (!response.isEnded) abandon(response, error ?? cutShort());
      done(error);
    },
  });
  // A client that leaves must not crash a process that used pipe() and listens for no error.
  writable.on('error', noop);
  response.exchange.events.responseFailure.add((error) => writable.destroy(error));
  return writable;
}

/** Not `Writable.toWeb`, which counts its byte limit in chunks and so holds thousands of them. */
export function toWebStream(response: ServerResponse): WritableStream<Piece> {
  let writer: PieceWriter;
  return new WritableStream<Piece>({
    start(controller) {
      const fail = (error: Error): void => {
        controller.error(error);
        abandon(response, error);
      };
      response.exchange.events.responseFailure.add(fail);
      writer = new PieceWriter(response, fail);
    },
    write: (piece) =>
      writer.writeBorrowed(piece)?.catch((error: Error) => {
        abandon(response, error);
        throw error;
      }),
    close: () => finish(response),
    abort: (reason) => abandon(response, reason === undefined ? cutShort() : toError(reason)),
  });
}

export async function sendStream(response: ServerResponse, given: StreamSource): Promise<void> {
  const source = openSource(given);
  if (sendsContent(response.exchange.head.method, response.status)) {
    await copy(source, response);
  } else {
    source.cancel(undefined);
    // In two steps, or the head would announce a length of 0.
    response.write('');
  }
  return finish(response);
}

function copy(source: OpenSource, response: ServerResponse): Promise<void> {
  return new Promise((resolve, reject) => {
    let hasFailed = false;
    const fail = (thrown: unknown): void => {
      const error = toError(thrown);
      source.cancel(error);
      if (!hasFailed && !response.isEnded) abandon(response, error);
      hasFailed = true;
      reject(thrown);
    };
    response.exchange.events.responseFailure.add(fail);
    source.copyTo(new PieceWriter(response, fail)).then(resolve, fail);
  });
}

/** Ends `response`, and settles when the end has left. A wrapper may pass the end on later, and is not waited for. */
function finish(response: ServerResponse): Promise<void> {
  const { exchange } = response;
  const { completion } = exchange.events;
  return new Promise((resolve, reject) => {
    // Before the end, since the exchange waits for its last write only if someone listens.
    completion.add((error) => (error ? reject(exchange.responseFailure ?? exchange.failure) : resolve()));
    response.end();
    if (exchange.responseFailure) reject(exchange.responseFailure);
    else if (!exchange.isOver) resolve();
  });
}

/** What has begun is aborted. Otherwise the handler may still answer, and gets an error page if it does not. */
function abandon(response: ServerResponse, error: Error): void {
  const { exchange } = response;
  const isClientGone = error === exchange.failure && !(error instanceof HttpError);
  if (exchange.isAnsweringError && error === exchange.failure) return;
  if (isClientGone) exchange.abort(error);
  else if (response.isCommitted) exchange.onThrown(error);
  else {
    exchange.afterHandler(() => {
      if (!response.isCommitted && !exchange.isAnsweringError) exchange.onThrown(error);
    });
  }
}

function cutShort(): Error {
  return new PierheadError('ERR_ABORTED', 'The stream of the response was destroyed before its end');
}
