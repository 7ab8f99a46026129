import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { certificateLogin, security } from 'pierhead/handlers';
import { generate } from 'selfsigned';
import { Client } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, makeCertificate } from '../../support/certificates.js';
import { RUN_SOURCE, scratchFolder, startProcess } from '../../support/processes.js';
import { startServer } from '../../support/servers.js';
import { users, whoAmI } from './users.js';

const [ada, bob, stranger, forged] = await Promise.all(
  ['ada', 'bob', 'stranger', 'ada'].map((name) => makeCertificate(name)),
);

describe.each([
  ['HTTP/1.1', false],
  ['HTTP/2', true],
])('%s', (_, allowH2) => {
  async function start(options) {
    const constraints = [{ path: '/*', allow: ['admin'] }];
    const server = await startServer({
      tls: { ...certificate, ca: [ada.cert, bob.cert, stranger.cert], requestCert: true, rejectUnauthorized: false },
      handler: security({ users, login: certificateLogin(options), constraints }, whoAmI),
    });
    return async (identity) => {
      const client = new Client(new URL(server.url).origin, {
        allowH2,
        connect: { ca: certificate.cert, ...identity },
      });
      onTestFinished(() => client.destroy());
      const { statusCode, body } = await client.request({ method: 'GET', path: '/' });
      return `${statusCode} ${await body.text()}`;
    };
  }

  test('a trusted certificate is the user of its common name, and no other is anyone', async () => {
    const callAs = await start();
    expect(await callAs(ada)).toBe('200 ada');
    expect(await callAs(bob)).toMatch(/^403 .*do not have the required role/s);
    expect(await callAs(stranger)).toMatch(/^403 .*no valid credentials/s);
    expect(await callAs(undefined)).toMatch(/^403 .*no valid credentials/s);
    expect(await callAs(forged)).toMatch(/^403 .*certificate was refused: [A-Z_]+/s);
  });

  test('userName chooses the user', async () => {
    const callAs = await start({ userName: ({ subject }) => (subject === 'CN=stranger' ? 'ada' : undefined) });
    expect(await callAs(stranger)).toBe('200 ada');
    expect(await callAs(ada)).toMatch(/^403 /);
  });
});

async function issue(name, issuer, isAuthority = false) {
  const extensions = [{ name: 'basicConstraints', cA: isAuthority }];
  const { private: key, cert } = await generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    ca: issuer,
    extensions,
  });
  return { key, cert };
}

test('an authority that Node trusts logs nobody in unless tls.ca names it', async () => {
  const [open, named] = [await makeCertificate('public'), await makeCertificate('named')];
  const branch = await issue('branch', named, true);
  const [outsider, insider] = [await issue('ada', open), await issue('ada', branch)];
  // The outsider also sends certificates that lead to the named authority, but have not signed its own.
  for (const each of [outsider, insider]) each.cert += `\n${branch.cert}`;
  const folder = await scratchFolder();
  const [settings, NODE_EXTRA_CA_CERTS] = [join(folder, 'settings.json'), join(folder, 'public.pem')];
  await writeFile(settings, JSON.stringify({ own: certificate, ca: named.cert }));
  await writeFile(NODE_EXTRA_CA_CERTS, open.cert);
  const program = startProcess(
    process.execPath,
    [...RUN_SOURCE, 'test/handlers/security/public-authority.ts', settings],
    { env: { ...process.env, NODE_EXTRA_CA_CERTS } },
  );
  const ports = JSON.parse((await program.waitFor(/\{.*\}/))[0]);
  // Twice, since a second connection may resume the session of the first.
  const statusesOf = async (port, identity) => {
    const client = new Client(`https://127.0.0.1:${port}`, { connect: { ca: certificate.cert, ...identity } });
    onTestFinished(() => client.destroy());
    const call = async () => {
      const { statusCode, body } = await client.request({
        method: 'GET',
        path: '/',
        reset: true,
        headers: { host: 'localhost' },
      });
      return body.dump().then(() => statusCode);
    };
    return [await call(), await call()];
  };
  for (const port of Object.values(ports)) expect(await statusesOf(port, outsider)).toEqual([403, 403]);
  for (const port of [ports.named, ports.contextWithBoth]) expect(await statusesOf(port, insider)).toEqual([200, 200]);
}, 120_000);
