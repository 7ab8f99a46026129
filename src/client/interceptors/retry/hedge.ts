import { HttpMethod } from '../../../../generated/http-method.js';
import { PierheadError, TimeoutError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import type { ClientRequest } from '../../request/client-request.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { Tries } from '../../upstreams/tries.js';

export type Outcome = ClientResponse | Error;

/** With fewer milliseconds left, no other server could answer. */
const MIN_TIME_LEFT = 4;

/** A try that hangs would use up all of `timeout`, and leave none for a retry. Only reads may be under way twice. */
export function mayHedge({ deadline, method, body, options }: ClientRequest): boolean {
  const isRead = (method === HttpMethod.GET || method === HttpMethod.HEAD) && body === undefined;
  return deadline !== Number.POSITIVE_INFINITY && isRead && !options.privateConnection && !options.upgrade;
}

/**
 * Runs `send`. If half of the time left passes without an answer, and `mayRetry` agrees, runs it again beside the
 * first, which goes on: it may only be slow. Settles with the first outcome that `stands`, or else with the last.
 */
export function hedged(
  request: ClientRequest,
  tries: Tries,
  send: () => Promise<Outcome>,
  mayRetry: () => boolean,
  stands: (outcome: Outcome) => boolean,
): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    let running = 0;
    let isSettled = false;
    const timer: Timeout = new Timeout({ onTimeout: () => (mayRetry() ? start() : wait()) });
    function wait(): void {
      if (request.timeLeft >= MIN_TIME_LEFT) timer.schedule(request.timeLeft / 2);
    }
    function onOutcome(outcome: Outcome): void {
      const isError = outcome instanceof Error;
      if (isSettled || (--running > 0 && (isError || !stands(outcome)))) {
        if (!isError) outcome.discard();
        return;
      }
      isSettled = true;
      timer.cancel();
      if (running > 0 && !isError) abortAllBut(outcome, tries);
      resolve(outcome);
    }
    function start(): void {
      running++;
      send().then(onOutcome, (thrown: unknown) => {
        isSettled = true;
        timer.cancel();
        reject(thrown);
      });
      wait();
    }
    tries.exchanges = [];
    start();
  });
}

/** A try that began before the winner has been too slow, which counts against its server. A later one has not. */
function abortAllBut(winner: ClientResponse, { exchanges = [] }: Tries): void {
  const message = 'Another server answered the request first';
  const index = exchanges.findIndex(({ response }) => response === winner.bodyOwner);
  for (const [position, exchange] of exchanges.entries()) {
    if (exchange.response) continue;
    const isSlow = position < index;
    exchange.abort(
      isSlow ? new TimeoutError('ERR_REQUEST_TIMEOUT', message) : new PierheadError('ERR_ABORTED', message),
    );
  }
}
