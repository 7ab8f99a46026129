export type { WebSocketClosure, WebSocketConnection } from './connection.js';
export { type WebSocketStreamOptions, webSocketFromStream } from './from-stream.js';
export { WebSocketGroup } from './group.js';
export type { WebSocketMessage } from './inbox.js';
export type { WebSocketOptions } from './options.js';
