export { createSecureServer, createServer } from './create-server.js';
export { type NodeHandlerOptions, type NodeListener, nodeHandler } from './node-handler.js';
export type { NodeServerOptions } from './options.js';
