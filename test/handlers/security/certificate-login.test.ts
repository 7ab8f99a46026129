import { certificateLogin, security } from 'pierhead/handlers';
import { Client } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, makeCertificate } from '../../support/certificates.js';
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
