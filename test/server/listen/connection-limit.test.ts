import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { listenToConnections } from '../../support/channels.js';
import { connectRaw } from '../../support/raw-client.js';
import { startServer } from '../../support/servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const handler = (_request, response) => response.end('ok');

async function served(port) {
  const client = await connectRaw(port);
  await client.send(GET);
  await client.waitFor('ok');
  return client;
}

test('a connection past maxConnections is closed, until another has left', async () => {
  const reported = [];
  const server = await startServer({ maxConnections: 2, handler, onError: (error) => reported.push(error.message) });
  const { port } = server;
  const refusals = listenToConnections(server, 'error');
  const closes = listenToConnections(server, 'close');
  const [first, second] = [await served(port), await served(port)];
  for (let count = 0; count < 3; count++) expect(await (await connectRaw(port)).ended).toBe('');
  expect(refusals.messages.map(({ error }) => error.code)).toEqual(Array(3).fill('ERR_TOO_MANY_CONNECTIONS'));
  expect(reported).toEqual([expect.stringContaining('maxConnections (2)')]);

  await second.send(GET);
  expect(await second.responses(2)).toHaveLength(2);
  first.socket.end();
  await closes.at(0);
  await served(port);
  expect(await (await connectRaw(port)).ended).toBe('');
});

test.each([{ tls: certificate }, { proxyProtocol: true }])(
  'a socket counts before HTTP begins (%#)',
  async (options) => {
    const reported = [];
    const onError = (error) => reported.push(error.code);
    const { port } = await startServer({ ...options, maxConnections: 1, handler, onError });
    await connectRaw(port);
    await (await connectRaw(port)).ended;
    expect(reported).toEqual(['ERR_TOO_MANY_CONNECTIONS']);
  },
);
