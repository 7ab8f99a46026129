import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { forwarded, sequence, webSocket } from 'pierhead/handlers';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { certificate } from '../support/certificates.js';
import { freePort, ROOT, run, scratchFolder, startProcess } from '../support/processes.js';
import { startServer } from '../support/servers.js';
import { echoMessages } from '../support/web-sockets.js';

const CLIENT_ADDRESS = '127.0.0.9';

/** The manual's site, on loopback and with a certificate of its own, so that Caddy asks no authority for one. */
async function startCaddy(upstreamPort) {
  const [folder, port] = [await scratchFolder(), await freePort()];
  const [, site] = /^```caddyfile\n(.*?)^```$/ms.exec(await readFile(join(ROOT, 'docs/deployment.md'), 'utf8'));
  const local = site
    .replace('example.test {', `https://localhost:${port} {\nbind 127.0.0.1\ntls cert.pem key.pem`)
    .replaceAll('127.0.0.1:8080', `127.0.0.1:${upstreamPort}`);
  expect(local).not.toContain('example.test');
  const config = `{\nadmin off\nauto_https off\nocsp_stapling off\n}\n${local}`;
  const files = { Caddyfile: config, 'cert.pem': certificate.cert, 'key.pem': certificate.key };
  for (const [name, content] of Object.entries(files)) await writeFile(join(folder, name), content);
  const env = { PATH: process.env.PATH, HOME: folder };
  await startProcess('caddy', ['run'], { cwd: folder, env }).waitFor(/serving initial configuration/);
  return port;
}

/** gtlsclient cannot choose its address, so this sends its datagrams on from one that differs from Caddy's. */
async function relayTo(port) {
  const [near, far] = [createSocket('udp4').bind(0, '127.0.0.1'), createSocket('udp4').bind(0, CLIENT_ADDRESS)];
  onTestFinished(() => [near, far].forEach((socket) => void socket.close()));
  await Promise.all([once(near, 'listening'), once(far, 'listening')]);
  near.once('message', (_, client) => far.on('message', (bytes) => near.send(bytes, client.port, client.address)));
  near.on('message', (bytes) => far.send(bytes, port, '127.0.0.1'));
  return near.address().port;
}

test("behind Caddy, an HTTP/3 request arrives by h2c with the client's address, and WebSockets pass", async () => {
  const describe = ({ version, origin, connection }, response) =>
    response.json([version, origin, connection.remoteAddress]);
  const app = sequence(webSocket({}, echoMessages), describe);
  const server = await startServer(forwarded({ trustedProxies: ['127.0.0.1'], headers: 'X-Forwarded' }, app));
  const port = await startCaddy(server.port);
  const origin = `https://localhost:${port}`;
  const folder = await scratchFolder();
  const flags = ['--quiet', '--exit-on-all-streams-close', `--download=${folder}`];
  await run('gtlsclient', [...flags, '127.0.0.1', `${await relayTo(port)}`, `${origin}/answer`], { timeout: 30_000 });
  expect(JSON.parse(await readFile(join(folder, 'answer'), 'utf8'))).toEqual(['HTTP/2.0', origin, CLIENT_ADDRESS]);

  const socket = new WebSocket(origin, { ca: certificate.cert, family: 4 });
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  socket.send('ahoy');
  expect(`${(await once(socket, 'message'))[0]}`).toBe('ahoy');
});
