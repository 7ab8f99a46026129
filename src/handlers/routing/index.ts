export type { ErrorDetails } from '../../http/error-details.js';
export { type Context, type ContextOptions, context } from './context.js';
export { type Contexts, contexts, type DrainOptions } from './contexts.js';
export { type ErrorHandlerOptions, errorHandler } from './error-handler.js';
export type { PathParams, PathPattern, WithParams } from './path-pattern.js';
export { type RewriteOptions, type RewriteRule, rewrite } from './rewrite.js';
export { type RouteHandler, type RouteInfo, type Router, router } from './router.js';
export { sequence } from './sequence.js';
