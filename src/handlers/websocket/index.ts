export * from '../../websocket/index.js';
export { type WebSocketHandlerOptions, type WebSocketListener, webSocket } from './web-socket.js';
