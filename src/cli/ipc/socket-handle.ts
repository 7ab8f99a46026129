// Node reads from a net.Socket while it sends that to another process, and drops what it reads. So the command sends
// the private handle beneath it, as node:cluster does. A handle is also the only way to hold a listening socket without
// accepting from it. docs/architecture.md lists the exception, and test/cli/connections.test.ts guards it.
import { type Server, Socket } from 'node:net';

/** A listening socket, or a connection that nobody reads from. To close it leaves the copies in other processes open. */
export interface SocketHandle {
  readStop(): unknown;
  close(): unknown;
}

/** Stops the socket from reading. `undefined` if it has closed. */
export function handleOf(socket: Socket): SocketHandle | undefined {
  const handle = (socket as Socket & { _handle: (SocketHandle & { reading: boolean }) | null })._handle ?? undefined;
  handle?.readStop();
  // Node takes this to mean that it need not start a read.
  if (handle) handle.reading = true;
  return handle;
}

export function listeningHandleOf(server: Server): SocketHandle {
  return (server as Server & { _handle: SocketHandle })._handle;
}

export function socketOf(handle: SocketHandle): Socket {
  return new Socket({ handle, readable: true, writable: true, allowHalfOpen: true } as object);
}
