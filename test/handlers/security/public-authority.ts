// Serves certificateLogin with each kind of TLS options. NODE_EXTRA_CA_CERTS plays a public authority.
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { Server } from 'pierhead';
import { certificateLogin, security } from 'pierhead/handlers';
import { users, whoAmI } from './users.js';

const { own, ca } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const SNICallback = (_, done) => done(null, createSecureContext(own));
const withCa = (_, done) =>
  done(null, createSecureContext({ ...own, ca: [ca, readFileSync(process.env.NODE_EXTRA_CA_CERTS)] }));
const kinds = {
  none: {},
  named: { ca },
  contextWithoutCa: { ca, SNICallback },
  contextWithBoth: { ca, SNICallback: withCa },
};
const ports = {};
for (const [name, tls] of Object.entries(kinds)) {
  const server = new Server({
    tls: { ...own, ...tls, requestCert: true, rejectUnauthorized: false },
    handler: security(
      { users, login: certificateLogin(), constraints: [{ path: '/*', allow: 'authenticated' }] },
      whoAmI,
    ),
  });
  await server.start();
  ports[name] = server.port;
}
console.log(JSON.stringify(ports));
