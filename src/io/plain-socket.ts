import { Socket } from 'node:net';

/** Whether `stream` is a TCP or Unix socket without TLS. */
export function isPlainSocket(stream: object): boolean {
  return stream instanceof Socket && !('encrypted' in stream);
}
