import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate, saveCertificate } from '../support/certificates.js';
import { run, scratchFolder } from '../support/processes.js';
import { deferred, echo, startServer } from '../support/servers.js';

const CONTENT = randomBytes(3 * 2 ** 20).toString('hex');

async function saveContent() {
  const file = join(await scratchFolder(), 'content');
  await writeFile(file, CONTENT);
  return file;
}

describe.each([
  { name: 'h2', tls: certificate, curlFlag: '--http2', nghttpFlags: [] },
  { name: 'h2c by prior knowledge', curlFlag: '--http2-prior-knowledge', nghttpFlags: [] },
  { name: 'h2c by Upgrade', curlFlag: '--http2', nghttpFlags: ['--upgrade'] },
])('$name', ({ name, tls, curlFlag, nghttpFlags }) => {
  const isUpgrade = name.includes('Upgrade');
  const serve = (options) => startServer({ tls, h2cUpgrade: isUpgrade, ...options });
  const curl = async (...args) =>
    (await run('curl', ['-sS', curlFlag, '--noproxy', '*', '--cacert', await saveCertificate(), ...args])).stdout;
  const nghttp = async (...args) => (await run('nghttp', [...nghttpFlags, ...args])).stdout;

  test('curl downloads', async () => {
    const { url } = await serve({ handler: (_, response) => response.end(CONTENT) });
    expect((await curl('-w', ' %{http_version}', url)) === `${CONTENT} 2`).toBe(true);
  });

  test(`curl uploads${isUpgrade ? ', which stays in HTTP/1.1' : ''}`, async () => {
    const { url } = await serve({ handler: echo });
    const output = await curl('-w', ' %{http_version}', '--data-binary', `@${await saveContent()}`, url);
    expect(output === `${CONTENT} ${isUpgrade ? '1.1' : '2'}`).toBe(true);
  });

  test('curl gets the 413 for an upload that is under way', async () => {
    const { url } = await serve({ maxBodySize: 1000, handler: echo });
    expect(await curl('-w', '%{http_code}', '-T', await saveContent(), url)).toMatch(/maxBodySize.*413$/s);
  });

  test('curl does not take an aborted response for whole', async () => {
    const handler = (_, response) => response.write('part').then(() => response.abort());
    await expect(curl((await serve({ handler })).url)).rejects.toThrow(/INTERNAL_ERROR/);
  });

  test('curl finishes its request while the server stops', async () => {
    const started = deferred();
    const server = await serve({
      handler(request, response) {
        request.addShutdownListener(() => response.end(CONTENT));
        started.resolve();
      },
    });
    const [output] = await Promise.all([curl(server.url), started.then(() => server.stop())]);
    expect(output === CONTENT).toBe(true);
  });

  test('nghttp uploads with padding, trailers and small windows', async () => {
    const { url } = await serve({
      async handler(request, response) {
        const text = await request.text();
        response.end(request.method === 'POST' ? `${text} ${request.trailers.get('sum')}` : '');
      },
    });
    const flags = ['--padding=200', '--window-bits=14', '--header-table-size=0', '--trailer=sum: 42'];
    expect((await nghttp(...flags, '-d', await saveContent(), url)) === `${CONTENT} 42`).toBe(true);
  });

  test('nghttp sends CONTINUATION, and gets an early hint, a push and trailers', async () => {
    const { url } = await serve({
      maxHeaderSize: 64 * 1024,
      handler(request, response) {
        if (request.push('/pushed.css')) response.writeInterim(103, { link: '</pushed.css>; rel=preload' });
        response.trailers.put('served', request.path);
        response.end('content');
      },
    });
    const log = await nghttp('--verbose', '--null-out', '--continuation', url);
    for (const line of [':status: 103', 'recv PUSH_PROMISE', '(stream_id=2) served: /pushed.css', 'served: /\n']) {
      expect(log).toContain(line);
    }
    expect(log).not.toMatch(/INVALID|RST_STREAM/);
  });
});

test.each([
  ['h2', certificate],
  ['h2c', undefined],
])('h2load gets every answer over %s, on 400 streams at once', async (_, tls) => {
  const { url } = await startServer({ tls, handler: (_, response) => response.end('x'.repeat(1000)) });
  const { stdout } = await run('h2load', ['-n20000', '-c4', '-m100', url]);
  expect(stdout).toContain('20000 succeeded, 0 failed, 0 errored');
  expect(stdout).toContain('(20000000) data');
});
