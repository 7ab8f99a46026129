// Debian's servers, started on loopback until the test ends. Each serves the files of `FILES`.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmod, mkdir, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { certificate } from '../support/certificates.js';
import { freePort, ROOT, run, scratchFolder, startProcess } from '../support/processes.js';

export const FILES = { 'hello.txt': 'hello '.repeat(100), 'large.bin': randomBytes(20_000_000) };

export const SBIN = { env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` } };

export async function site() {
  const folder = await scratchFolder();
  // nginx's workers give up root.
  await chmod(folder, 0o755);
  await mkdir(join(folder, 'www'));
  for (const [name, content] of Object.entries(FILES)) await writeFile(join(folder, 'www', name), content);
  await writeFile(join(folder, 'key.pem'), certificate.key);
  await writeFile(join(folder, 'cert.pem'), certificate.cert);
  return folder;
}

async function whenListening(port, program) {
  const probe = async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect').finally(() => socket.destroy());
  };
  await vi.waitFor(probe, { timeout: 30_000 }).catch((cause) => {
    throw new Error(`Nothing listens on port ${port}:\n${program.output}`, { cause });
  });
}

const urlOf = (isSecure, port) => `${isSecure ? 'https' : 'http'}://127.0.0.1:${port}`;

/** `reload()` has it read its configuration again; `/generation` then counts one higher. */
export async function startNginx({ isSecure, isHttp2 }, directives = '') {
  const [folder, port] = [await site(), await freePort()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  let generation = 0;
  const configure = () =>
    writeFile(
      join(folder, 'nginx.conf'),
      `daemon off; pid nginx.pid; error_log stderr; worker_processes 2;
      events {}
      http {
        access_log off; ${temporary.join(' ')} ${directives}
        types { text/plain txt; application/octet-stream bin; } gzip on; gzip_types text/plain;
        server {
          listen 127.0.0.1:${port} ${isSecure ? 'ssl' : ''} ${isHttp2 ? 'http2' : ''};
          ssl_certificate cert.pem; ssl_certificate_key key.pem; ssl_protocols TLSv1.2 TLSv1.3;
          root www;
          location = /generation { return 200 ${++generation}; }
        }
      }`,
    );
  await configure();
  const nginx = startProcess('nginx', ['-e', 'stderr', '-p', folder, '-c', 'nginx.conf'], SBIN);
  // Before the SIGKILL of startProcess, which would leave the workers behind.
  onTestFinished(async () => {
    nginx.child.kill('SIGTERM');
    await nginx.closed;
  });
  await whenListening(port, nginx);
  return {
    url: urlOf(isSecure, port),
    root: join(folder, 'www'),
    reload: () => configure().then(() => nginx.child.kill('SIGHUP')),
  };
}

export async function startNghttpd({ isSecure }, options = []) {
  const [cwd, port] = [await site(), await freePort()];
  const tls = isSecure ? ['key.pem', 'cert.pem'] : ['--no-tls'];
  const args = ['--address=127.0.0.1', '--htdocs=www', '--echo-upload', ...options, `${port}`, ...tls];
  await whenListening(port, startProcess('nghttpd', args, { ...SBIN, cwd }));
  return { url: urlOf(isSecure, port) };
}

const JETTY_JARS = 'server http io util alpn-server alpn-java-server http2-server http2-common http2-hpack'
  .split(' ')
  .map((name) => `/usr/share/java/jetty9-${name}.jar`);

export async function startJetty({ isSecure }) {
  const cwd = await site();
  const store = ['-in', 'cert.pem', '-inkey', 'key.pem', '-out', 'keys.p12', '-passout', 'pass:secret'];
  await run('openssl', ['pkcs12', '-export', ...store], { cwd });
  const classPath = [...JETTY_JARS, '/usr/share/java/servlet-api.jar'].join(':');
  const args = [
    '-XX:TieredStopAtLevel=1',
    '-cp',
    classPath,
    join(ROOT, 'test/interop/JettyOrigin.java'),
    `${isSecure}`,
  ];
  const [, port] = await startProcess('java', args, { cwd }).waitFor(/Listening on (\d+)\n/);
  return { url: urlOf(isSecure, port), root: join(cwd, 'www') };
}
