export type { ConnectionInfo } from './connection-info.js';
export type { Connector, ConnectorOptions } from './connector.js';
export type { ServerDiagnostics } from './diagnostics.js';
export type { Handler, HandlerFunction, HandlerObject } from './handler.js';
export type { RequestChanges, ServerRequest } from './request.js';
export type { ServerResponse } from './response.js';
export { Server, type ServerOptions, type StopOptions } from './server.js';
export type { TlsInfo } from './tls-info.js';
