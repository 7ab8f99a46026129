import { type NodeListener, nodeHandler } from '../../node/index.js';
import { isExpressApp } from '../../node/message-classes.js';
import type { Handler } from '../../server/index.js';

interface KoaApp {
  callback(): NodeListener;
}

interface FastifyApp {
  readonly routing: NodeListener;
  ready(): PromiseLike<unknown>;
  close(): PromiseLike<unknown>;
}

/** The handler for an Express, Koa or Fastify app, or `undefined` for any other value. */
export function fromNodeApp(app: unknown): Handler | undefined {
  if (isExpressApp(app)) return nodeHandler(app as unknown as NodeListener);
  if (isKoaApp(app)) return nodeHandler(app.callback());
  if (!isFastifyApp(app)) return undefined;
  // ready() loads the plugins, and close() runs their onClose hooks when a redeploy replaces the app.
  return {
    handle: nodeHandler(app.routing),
    start: async () => void (await app.ready()),
    stop: async () => app.close(),
  };
}

function hasMembers(value: unknown, ...names: string[]): boolean {
  return typeof value === 'object' && value !== null && names.every((name) => name in value);
}

function isKoaApp(value: unknown): value is KoaApp {
  return hasMembers(value, 'callback', 'createContext', 'middleware');
}

function isFastifyApp(value: unknown): value is FastifyApp {
  return hasMembers(value, 'routing', 'ready', 'close', 'inject');
}
