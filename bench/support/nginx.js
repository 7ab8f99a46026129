import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, whenListening } from './ports.js';
import { isInstalled, startProgram } from './processes.js';

const TEMP_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path .;`);

/**
 * Starts nginx as one process on the measured core, without a log and without a limit on a connection's requests.
 * `http` and `server` are directives for those blocks. A relative path is in a folder that lasts until `stop()`.
 */
export async function startNginx({ http = '', server, port }) {
  if (!isInstalled('nginx')) throw new Error('This benchmark needs nginx. Install it and try again.');
  port ??= await freePort();
  const folder = await mkdtemp(join(tmpdir(), 'pierhead-bench-'));
  const configuration = `
    daemon off; master_process off; pid pid; events {}
    http {
      access_log off; keepalive_requests 1000000000; ${TEMP_PATHS.join(' ')}
      ${http}
      server { listen 127.0.0.1:${port}; ${server} }
    }`;
  await writeFile(join(folder, 'nginx.conf'), configuration);
  const program = startProgram('nginx', ['-e', 'stderr', '-p', folder, '-c', 'nginx.conf']);
  await whenListening(port);
  return { pid: program.pid, port, stop: () => program.stop().then(() => rm(folder, { recursive: true })) };
}

/** The directives that send all requests to `addresses` over kept connections. `location` adds to that block. */
export const proxyingTo = (addresses, location = '') => ({
  http: `upstream app { ${addresses.map((each) => `server ${each};`).join(' ')} keepalive 64; keepalive_requests 1000000000; }`,
  server: `location / { proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection ""; ${location} }`,
});
