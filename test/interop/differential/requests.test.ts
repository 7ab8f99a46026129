import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished, test } from 'vitest';
import { freePort } from '../../support/processes.js';
import { connectRaw, splitResponses } from '../../support/raw-client.js';
import { startServer } from '../../support/servers.js';
import { startNginx } from '../origins.js';
import { checkExceptions, compareIrregular, compareOrdinary } from './comparison.js';
import { EXCEPTIONS, IRREGULAR, ORDINARY } from './requests.js';

const finalResponse = (text) => splitResponses(text).find(({ status }) => status >= 200);

const readerAt =
  (port) =>
  async ({ text }) => {
    const client = await connectRaw(port);
    await client.send(text);
    await Promise.race([client.waitFor(finalResponse).catch(() => {}), client.ended]);
    client.socket.destroy();
    const response = finalResponse(client.received);
    return response?.status === 200 ? response.body : { refused: client.received };
  };

async function startPierhead(compliance) {
  async function handler(request, response) {
    // These are parsed on first use, and an ordinary handler uses them.
    void [request.path, request.query.size, request.cookies.size, request.locales, request.url];
    response.end(await request.bytes());
  }
  return readerAt((await startServer({ handler, compliance })).port);
}

/** Both echo the content. nginx has no way to, so it passes only the content on to node:http. */
async function startPeers() {
  const node = createServer(async (request, response) => {
    const content = await buffer(request).catch(() => undefined);
    if (content) response.writeHead(200, { 'Content-Length': content.length }).end(content);
  });
  await once(node.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => node.close().closeAllConnections());
  const ports = [node.address().port, await freePort()];
  const relay = `rewrite ^ /? break; proxy_pass http://127.0.0.1:${ports[0]}; proxy_pass_request_headers off;`;
  await startNginx({}, `server { listen 127.0.0.1:${ports[1]}; location / { ${relay} } }`);
  return ports.map(readerAt);
}

const startAll = async () => ({ pierhead: await startPierhead(), peers: await startPeers() });

test(`Pierhead, node:http and nginx serve ${ORDINARY.length} ordinary requests alike`, async () => {
  await compareOrdinary(ORDINARY, await startAll());
});

test(`of ${IRREGULAR.length} irregular requests, Pierhead serves those that both peers serve`, async () => {
  await compareIrregular(IRREGULAR, await startAll());
});

test('each exception for requests is in the manual, and its violation allows it', async () => {
  const allowing = (violation) => startPierhead(`SERVER_DEFAULT,${violation}`);
  await checkExceptions(EXCEPTIONS, 'Requests that others serve', { ...(await startAll()), allowing });
});
