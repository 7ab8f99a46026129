import { raiseTrimThreshold } from './allocator.js';
import { collectDeadBuffers } from './dead-buffers.js';
import { FULL_RECORD } from './shared-reads.js';

/** For every read from a socket. Large ones leave buffers behind, which the two hints help to free cheaply. */
export function noteRead(length: number): void {
  if (length < FULL_RECORD) return;
  raiseTrimThreshold(length);
  collectDeadBuffers(length);
}
