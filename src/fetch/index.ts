export { createFetch, fetch } from './client/fetch.js';
export { createDispatcher, type FetchDispatcher } from './dispatcher/dispatcher.js';
export { type FetchContext, type FetchHandlerOptions, fetchHandler } from './fetch-handler.js';
