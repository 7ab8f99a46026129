import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { HttpMethod } from '../../../generated/http-method.js';
import { lowerCaseTokens } from '../../http1/message-head.js';
import { NODE_MAJOR, type NodeServer } from '../options.js';
import type { RequestEvents } from '../request-events.js';
import type { RequestFeed } from '../request-feed.js';
import { UpgradeStream } from './upgrade-stream.js';

/** Before Node 26, the content of an upgrade request counts as the first bytes of the new protocol. */
const UPGRADES_HAVE_CONTENT = NODE_MAJOR >= 26;

/** How a socket changes hands after a request. */
export interface ProtocolSwitch {
  /** Whether the new protocol begins after the request's content, and not after its head. */
  readonly awaitsContent: boolean;
  /** Lets the new owner start before that content is complete. */
  begin?(): void;
  take(unread: Buffer): void;
}

/** The switch to an `upgrade` or `connect` listener, unless the request is to be answered as usual. */
export function switchToListener(events: RequestEvents, socket: Socket, feed: RequestFeed): ProtocolSwitch | undefined {
  const { server } = events;
  const req = feed.req as IncomingMessage & { upgrade: boolean };
  const event = req.method === HttpMethod.CONNECT ? 'connect' : 'upgrade';
  req.upgrade = event === 'connect' || offersUpgrade(req);
  if (req.upgrade && event === 'upgrade') req.upgrade = wantsUpgrade(server, req);
  if (!req.upgrade) return undefined;

  const emit = (stream: Duplex, unread: Buffer): void => {
    if (!events.emit(event, req, stream, unread)) socket.destroy();
  };
  let stream: UpgradeStream | undefined;
  return {
    awaitsContent: UPGRADES_HAVE_CONTENT,
    begin() {
      if (stream) return;
      stream = new UpgradeStream(socket, req);
      emit(stream, Buffer.alloc(0));
    },
    take(unread) {
      if (!req.complete) feed.end(undefined);
      if (stream) stream.open(unread);
      else emit(socket, unread);
    },
  };
}

export function offersUpgrade({ headers }: IncomingMessage): boolean {
  return Boolean(headers.upgrade) && lowerCaseTokens(headers.connection ?? '').includes('upgrade');
}

function wantsUpgrade(server: NodeServer, req: IncomingMessage): boolean {
  return Boolean(server.shouldUpgradeCallback ? server.shouldUpgradeCallback(req) : server.listenerCount('upgrade'));
}
