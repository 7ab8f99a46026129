import type { IncomingMessage, Server, ServerResponse } from 'node:http';

type NodeRequestScope = (run: () => void, req: IncomingMessage, res: ServerResponse, server: Server) => void;

/** Wraps the `request` event of every server of `pierhead/node`, while `pierhead/opentelemetry` is on. */
export const nodeRequestScope: { current: NodeRequestScope | undefined } = { current: undefined };
