import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate, saveCertificate } from '../support/certificates.js';
import { run, scratchFolder } from '../support/processes.js';
import { echo, startServer } from '../support/servers.js';

describe.each([
  ['TCP', () => ({})],
  ['TLS', () => ({ tls: certificate })],
  ['a Unix socket', (folder) => ({ socketPath: join(folder, 'http.sock') })],
])('curl over HTTP/1.1 on %s', (_, connectorIn) => {
  async function serve(handler) {
    const folder = await scratchFolder();
    const { socketPath, ...connector } = connectorIn(folder);
    const server = await startServer({ handler, socketPath, ...connector });
    const way = socketPath ? ['--unix-socket', socketPath] : ['--cacert', await saveCertificate()];
    const curl = (...args) => run('curl', ['-sS', '--http1.1', '--noproxy', '*', ...way, ...args]);
    return { folder, curl, url: socketPath ? 'http://localhost' : server.url };
  }

  test('keeps one connection for several requests', async () => {
    const { curl, url } = await serve((request, response) => response.end(`${request.path} `));
    expect((await curl('-w', '%{num_connects} ', `${url}/[1-3]`)).stdout).toBe('/1 1 /2 0 /3 0 ');
  });

  test.each([[[]], [['-H', 'Transfer-Encoding: chunked']]])('uploads after 100 Continue, with %j', async (args) => {
    const { folder, curl, url } = await serve(echo);
    const content = randomBytes(2 ** 21).toString('hex');
    await writeFile(join(folder, 'upload'), content);
    const { stdout, stderr } = await curl('-v', '-T', join(folder, 'upload'), ...args, `${url}/`);
    expect(stderr).toContain('< HTTP/1.1 100 Continue');
    expect(stdout === content).toBe(true);
  });

  test('does not take a response that broke off for a whole one', async () => {
    const { curl, url } = await serve((_, response) => response.write('part').then(() => response.abort()));
    await expect(curl(url)).rejects.toMatchObject({ stdout: 'part', stderr: expect.stringMatching(/\((18|56)\)/) });
  });
});
