export { type FetchContext, type FetchHandlerOptions, fetchHandler } from './fetch-handler.js';
