// Keeps HTTP/3 requests in flight, with Pierhead's client. Debian's h2load has no QUIC.
import { HttpClient } from 'pierhead';
import { BROWSER_HEADERS, randomRequest } from '../support/browser-requests.js';

process.on('disconnect', () => process.exit());
process.on('message', async ({ port, connections, streams, seconds }) => {
  const requests = Array.from({ length: 1024 }, randomRequest).map(({ path, headers }) => [
    `https://127.0.0.1:${port}${path}`,
    { headers: { ...BROWSER_HEADERS, ...headers } },
  ]);
  const options = { protocols: ['h3'], tls: { rejectUnauthorized: false } };
  const clients = Array.from({ length: connections }, () => new HttpClient(options));
  const start = performance.now();
  let sent = 0;
  async function keepBusy(client) {
    while (performance.now() < start + 1000 * seconds) {
      const response = await client.request(...requests[sent++ % requests.length]);
      if ((await response.text()) !== 'Hello, world') throw new Error(`A request got the status ${response.status}`);
    }
  }
  await Promise.all(clients.flatMap((client) => Array.from({ length: streams }, () => keepBusy(client))));
  const rate = (1000 * sent) / (performance.now() - start);
  await Promise.all(clients.map((client) => client.close()));
  process.send({ count: sent, rate });
});
process.send({});
