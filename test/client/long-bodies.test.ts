import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { HttpClient } from 'pierhead';
import { expect, onTestFinished, test } from 'vitest';

const CONTENT = randomBytes(1_500_000);

/** The server sends `sentFirst` bytes with the head, and leaves the rest of the response to the test. */
async function begin(sentFirst, options = {}) {
  const server = http.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new HttpClient();
  onTestFinished(async () => {
    await client.close({ timeout: 0 });
    server.close().closeAllConnections();
  });
  const answer = client.request(`http://127.0.0.1:${server.address().port}/`, options);
  const [, outgoing] = await once(server, 'request');
  outgoing.writeHead(200, { 'content-length': CONTENT.length }).write(CONTENT.subarray(0, sentFirst));
  return { response: await answer, outgoing };
}

test.each([0, 10, 300_000])('a body of known length is read whole when %i bytes came with its head', async (first) => {
  const { response, outgoing } = await begin(first);
  const bytes = response.bytes();
  outgoing.end(CONTENT.subarray(first));
  expect(CONTENT.equals(await bytes)).toBe(true);
});

test('such a body fails if it is cut short', async () => {
  const { response, outgoing } = await begin(10);
  const bytes = response.bytes();
  outgoing.write(CONTENT.subarray(10, 500_000), () => outgoing.destroy());
  await expect(bytes).rejects.toMatchObject({ code: 'ERR_RESPONSE_TRUNCATED' });
});

test('its progress shows before its end', async () => {
  const onDownloadProgress = ({ transferred }) => transferred === 20 && outgoing.end(CONTENT.subarray(20));
  const { response, outgoing } = await begin(10, { onDownloadProgress });
  const bytes = response.bytes();
  outgoing.write(CONTENT.subarray(10, 20));
  expect((await bytes).length).toBe(CONTENT.length);
});
