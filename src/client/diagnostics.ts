import { type TypedChannel, typedChannel } from '../base/typed-channel.js';
import type { ViolationReport } from '../http/compliance.js';
import type { Origin } from './request/origin.js';
import type { ClientExchange } from './request/request-options.js';
import type { ClientConnection } from './transport/client-connection.js';

/**
 * The message of each `diagnostics_channel` that clients publish on. Those with an exchange come in the async
 * context of its request.
 *
 * @example
 * subscribe('pierhead:client:request:start', (message) => {
 *   const { exchange } = message as ClientChannels['pierhead:client:request:start'];
 *   exchange.request.headers.put('X-Request-Id', randomUUID());
 * });
 */
export interface ClientChannels {
  /** Once for each exchange, before it asks for a connection. The request's headers can still be changed. */
  'pierhead:client:request:start': { readonly exchange: ClientExchange };
  /** It is about to be written to `exchange.connection`; again for each retry. */
  'pierhead:client:request:send': { readonly exchange: ClientExchange };
  /** It met `error`, and will be sent again. */
  'pierhead:client:request:retry': { readonly exchange: ClientExchange; readonly error: Error };
  /** The head of `exchange.response` has arrived. */
  'pierhead:client:request:response': { readonly exchange: ClientExchange };
  /** Once for each start: the whole response has arrived, or there is an `error`. */
  'pierhead:client:request:end': { readonly exchange: ClientExchange; readonly error: Error | undefined };
  'pierhead:client:violation': { readonly exchange: ClientExchange; readonly report: ViolationReport };
  'pierhead:client:connection:open': { readonly origin: Origin; readonly connection: ClientConnection };
  'pierhead:client:connection:close': { readonly origin: Origin; readonly connection: ClientConnection };
  /** A connection could not be opened. */
  'pierhead:client:connection:error': { readonly origin: Origin; readonly error: Error };
}

const named = <Name extends keyof ClientChannels>(name: Name): TypedChannel<ClientChannels[Name]> => typedChannel(name);

export const requestStart = named('pierhead:client:request:start');
export const requestSend = named('pierhead:client:request:send');
export const requestRetry = named('pierhead:client:request:retry');
export const requestResponse = named('pierhead:client:request:response');
export const requestEnd = named('pierhead:client:request:end');
export const violation = named('pierhead:client:violation');
export const connectionOpen = named('pierhead:client:connection:open');
export const connectionClose = named('pierhead:client:connection:close');
export const connectionError = named('pierhead:client:connection:error');

export function hasExchangeSubscribers(): boolean {
  return (
    requestStart.hasSubscribers ||
    requestSend.hasSubscribers ||
    requestRetry.hasSubscribers ||
    requestResponse.hasSubscribers ||
    requestEnd.hasSubscribers ||
    violation.hasSubscribers
  );
}
