export * from './compression/index.js';
export * from './multipart/index.js';
export * from './operations/index.js';
export * from './routing/index.js';
export * from './security/index.js';
export * from './sessions/index.js';
export * from './static/index.js';
export * from './websocket/index.js';
