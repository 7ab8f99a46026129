import type { Datagram } from '../ipc/protocol.js';

interface Recipient {
  readonly udp: { readonly owner: number };
  readonly isServing: boolean;
  readonly datagrams: { push(datagram: Datagram): void };
}

/**
 * Takes each datagram to the process that has its QUIC connection. Without one, it goes to a process that serves, and
 * always the same for one client: that begins a connection, or resets one that was lost in a crash.
 */
export function routeDatagrams(datagrams: readonly Datagram[], sender: Recipient, living: Iterable<Recipient>): void {
  const processes = [...living];
  const serving = processes.filter(({ isServing }) => isServing);
  for (const datagram of datagrams) {
    const owner = processes.find((process) => process.udp.owner === datagram.owner);
    (owner ?? serving[datagram.from.port % serving.length] ?? sender).datagrams.push(datagram);
  }
}
