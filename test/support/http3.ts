import { join } from 'node:path';
import { CACHE } from './cache-folder.js';

/** Whether this Node has what HTTP/3 needs. Elsewhere its tests are skipped. */
export const HAS_QUIC = Number.parseInt(process.versions.node, 10) >= 26;

/** `.ci/run` installs these from conda-forge. Debian lacks aioquic, and its Caddy cannot follow a client that moves. */
export const AIOQUIC_PYTHON = join(CACHE, 'http3-peers/bin/python3');
export const NEW_CADDY = join(CACHE, 'http3-peers/bin/caddy');
