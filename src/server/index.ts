export type { ServerChannels } from './diagnostics.js';
export { NO_HANDLER } from './exchange/error-page.js';
export { addRequestScope, type RequestScope } from './exchange/request-scopes.js';
export {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  passRefusal,
  type RefusalListener,
  toHandlerFunction,
} from './handler.js';
export type { ConnectionInfo, ProxyInfo } from './listen/connection-info.js';
export type { Connector, ConnectorOptions } from './listen/connector.js';
export type { TlsInfo } from './listen/tls-info.js';
export type { ServerTlsOptions } from './listen/tls-options.js';
export { type Middleware, type MiddlewareOptions, middleware } from './middleware.js';
export type { Continuation, ContinuationListener, SuspendOptions } from './request/continuation.js';
export type { RequestChanges, ServerRequest } from './request/request.js';
export type { FormOptions } from './request/request-reading.js';
export type { EventStream, EventStreamOptions, ServerSentEvent } from './response/event-stream.js';
export type { ServerResponse } from './response/response.js';
export type { SentResponse } from './response/sent-response.js';
export type { StreamSource } from './response/stream-source.js';
export { Server, type ServerOptions, type StopOptions } from './server.js';
export { type SubrequestOptions, type Subresponse, subrequest } from './subrequest.js';
