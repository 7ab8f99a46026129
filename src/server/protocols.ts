import type { Socket } from 'node:net';
import { EndPoint } from '../io/end-point.js';
import { SocketInfo } from './connection-info.js';
import { Http1Connection } from './http1/connection.js';
import type { ConnectionOwner } from './transport.js';

/** Starts the protocol that a new socket speaks. */
export function openConnection(owner: ConnectionOwner, socket: Socket): void {
  new Http1Connection(owner, new EndPoint(socket), new SocketInfo(socket));
}
