import { once } from 'node:events';
import { mkdir, rename, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { Server } from 'pierhead';
import { expect, test } from 'vitest';
import { makeCertificate, makeRsaCertificate } from '../../support/certificates.js';
import { skipTime, skipTimeUntil } from '../../support/clock.js';
import { scratchFolder } from '../../support/processes.js';
import { deferred, startServer } from '../../support/servers.js';

const handler = (_, response) => response.end();
const filesIn = (folder) => ({ keyFile: join(folder, 'key.pem'), certFile: join(folder, 'cert.pem') });

async function save(folder, { key, cert }) {
  await mkdir(folder, { recursive: true });
  await Promise.all([writeFile(join(folder, 'key.pem'), key), writeFile(join(folder, 'cert.pem'), cert)]);
}

async function nameServed({ port }, servername = 'localhost', protocol = 'h2') {
  const socket = connect({ port, host: '127.0.0.1', servername, ALPNProtocols: [protocol], rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const name = socket.getPeerCertificate().subject.CN;
  socket.destroy();
  return name;
}

const untilServed = (name, ...where) =>
  expect.poll(() => skipTime(1000).then(() => nameServed(...where)), { timeout: 30_000, interval: 10 }).toBe(name);

test.each(['h2', 'http/1.1'])('files that are overwritten are loaded again, for %s', async (protocol) => {
  const folder = await scratchFolder();
  await save(folder, await makeCertificate('old'));
  const server = await startServer({ tls: filesIn(folder), handler });
  expect(await nameServed(server, 'localhost', protocol)).toBe('old');
  await save(folder, await makeCertificate('new'));
  await untilServed('new', server, 'localhost', protocol);
});

test("so are a host's, when the link to their folder is replaced", async () => {
  const folder = await scratchFolder();
  for (const name of ['old', 'new']) await save(join(folder, name), await makeCertificate(name));
  await symlink('old', join(folder, 'live'));
  const tls = { ...(await makeCertificate('default')), hostFiles: { 'shop.test': filesIn(join(folder, 'live')) } };
  const server = await startServer({ tls, handler });
  expect(await nameServed(server, 'shop.test')).toBe('old');
  await symlink('new', join(folder, 'next'));
  await rename(join(folder, 'next'), join(folder, 'live'));
  await untilServed('new', server, 'shop.test');
  expect(await nameServed(server)).toBe('default');
});

test('a key that does not fit is reported once, and the old pair stays until the files are mended', async () => {
  const folder = await scratchFolder();
  const [old, next] = [await makeCertificate('old'), await makeRsaCertificate('new')];
  await save(folder, old);
  const errors = [];
  const reported = deferred();
  const server = await startServer({
    tls: filesIn(folder),
    handler,
    onError: (error) => reported.resolve(errors.push(error)),
  });
  await writeFile(join(folder, 'key.pem'), next.key);
  await skipTimeUntil(reported, 1000);
  await untilServed('old', server);
  await writeFile(join(folder, 'cert.pem'), next.cert);
  await untilServed('new', server);
  expect(errors).toMatchObject([{ code: 'ERR_TLS_RELOAD', message: expect.stringContaining('does not belong') }]);
});

test('a missing file is an error at construction', async () => {
  const tls = filesIn(await scratchFolder());
  expect(() => new Server({ tls, handler })).toThrow('key.pem: there is no such file');
});
