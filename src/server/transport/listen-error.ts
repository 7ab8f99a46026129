import { PierheadError, toError } from '../../base/errors.js';
import type { ListenAddress } from '../listen/address.js';
import { explainSocketPath } from './tcp/socket-file.js';

const LISTEN_HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'it is in use. Stop what is listening there, or choose another.',
  EACCES: 'permission is denied.',
  EADDRNOTAVAIL: 'this machine has no such address.',
  ENOTFOUND: 'the host name is unknown.',
};

/** @param transport Named if it is not TCP. An error of Pierhead's own has said all already. */
export function listenError(address: ListenAddress, cause: unknown, transport?: string): Error {
  if (cause instanceof PierheadError) return cause;
  const { code } = cause as NodeJS.ErrnoException;
  const where =
    'path' in address ? address.path : `${address.host}:${address.port}${transport ? ` (${transport})` : ''}`;
  const ofPath = 'path' in address ? explainSocketPath(address.path, code) : undefined;
  const hint = ofPath ?? LISTEN_HINTS[code ?? ''] ?? toError(cause).message;
  return new PierheadError('ERR_LISTEN', `Cannot listen on ${where}: ${hint}`, { cause });
}
