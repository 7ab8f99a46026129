import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { comparePeers } from './support/processes.js';
import { wrk } from './support/wrk.js';

async function serveFile(size, names) {
  const root = mkdtempSync(join(tmpdir(), 'pierhead-bench-'));
  try {
    writeFileSync(join(root, 'site.css'), Buffer.alloc(size, 'p { margin: 0 }\n'));
    await comparePeers({
      file: 'peers/static-server.js',
      names,
      args: [root],
      measure: ({ port }, isWarmUp) => wrk(`http://127.0.0.1:${port}/site.css`, { isWarmUp }),
      peer: 'sirv',
      unit: 'requests/s',
      required: 1,
    });
  } finally {
    rmSync(root, { recursive: true });
  }
}

export default {
  'static file: 10 KiB': () => serveFile(10 * 1024, ['pierhead', 'pierhead, no cache', 'sirv']),

  'static file: 2 MiB': () => serveFile(2 * 1024 * 1024, ['pierhead', 'sirv']),
};
