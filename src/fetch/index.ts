export { createDispatcher, type FetchDispatcher } from './dispatcher/dispatcher.js';
export { type FetchContext, type FetchHandlerOptions, fetchHandler } from './fetch-handler.js';
