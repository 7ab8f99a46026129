import type { IncomingMessage } from 'node:http';
import { toError } from '../base/errors.js';
import type { ServerRequest } from '../server/index.js';
import { RequestFeed } from './request-feed.js';
import { rawFieldsOf } from './request-head.js';

/** Smaller pieces that have arrived together are joined, since each costs `req` far more memory than its bytes. */
const MIN_PIECE = 4096;
/** For the same reason, the rest waits in the connection, which counts that cost, until the app reads. */
const MAX_PIECES_AHEAD = 16;

export interface PumpListener {
  onContentRead(): void;
  onContentEnded(): void;
  onContentFailed(error: Error): void;
}

/** Moves the content of Pierhead's request into a `req`, as fast as the app takes it. */
export class ContentPump {
  readonly #request: ServerRequest;
  readonly #feed: RequestFeed;
  readonly #listener: PumpListener;
  #isRunning = false;
  #piecesLeft = MAX_PIECES_AHEAD;

  constructor(request: ServerRequest, req: IncomingMessage, listener: PumpListener) {
    this.#request = request;
    this.#feed = new RequestFeed(req);
    this.#listener = listener;
    if (!request.hasContent) return;
    const inherited = req._read;
    const read = (size: number): void => {
      inherited.call(req, size);
      this.#piecesLeft = Number.POSITIVE_INFINITY;
      this.start();
    };
    req._read = read;
  }

  /** Without this call, nothing is read before the app asks. */
  start(): void {
    if (this.#isRunning) return;
    this.#isRunning = true;
    if (this.#request.hasContent) this.#run();
    else this.#feed.end(undefined);
  }

  #run(): void {
    const feed = this.#feed;
    while (!feed.req.destroyed) {
      let taken: { pieces: Uint8Array[]; isLast: boolean };
      try {
        taken = this.#take();
      } catch (thrown) {
        this.#listener.onContentFailed(toError(thrown));
        return;
      }
      const { pieces, isLast } = taken;
      if (pieces.length === 0) {
        this.#request.demand(() => this.#run());
        return;
      }
      this.#listener.onContentRead();
      const hasRoom = feed.push(pieces.length === 1 ? (pieces[0] as Uint8Array) : Buffer.concat(pieces));
      if (isLast) {
        const { trailers } = this.#request;
        feed.end(trailers && rawFieldsOf(trailers));
        this.#listener.onContentEnded();
        return;
      }
      if (!hasRoom || --this.#piecesLeft <= 0) {
        this.#isRunning = false;
        return;
      }
    }
  }

  #take(): { pieces: Uint8Array[]; isLast: boolean } {
    const pieces: Uint8Array[] = [];
    for (let length = 0; length < MIN_PIECE; ) {
      const chunk = this.#request.read();
      if (chunk === undefined) break;
      pieces.push(chunk.bytes);
      if (chunk.last) return { pieces, isLast: true };
      length += chunk.bytes.length;
    }
    return { pieces, isLast: false };
  }
}
