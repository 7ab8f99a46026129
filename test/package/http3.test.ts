import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { HAS_QUIC } from '../support/http3.js';
import { CONSUMER } from '../support/package.js';
import { run, scratchFolder } from '../support/processes.js';

/** Takes a protocol. Prints the version that was spoken, and whether `node:ffi` was loaded. */
const PROGRAM = `
import { HttpClient, Server } from 'pierhead';
async function main() {
  const [tls, protocols] = [${JSON.stringify(certificate)}, [process.argv[2]]];
  const server = new Server({ tls, protocols, handler: (request, response) => response.end(request.version) });
  await server.start();
  const client = new HttpClient({ tls: { ca: tls.cert }, protocols });
  console.log(await (await client.request(server.url)).text(), process.moduleLoadList.includes('NativeModule ffi'));
  await client.close();
  await server.stop();
}
void main();`;

describe.runIf(HAS_QUIC)('HTTP/3', () => {
  async function program() {
    const path = join(await mkdtemp(join(CONSUMER, 'http3-')), 'main.mjs');
    await writeFile(path, PROGRAM);
    return path;
  }

  test.each(['installed', 'esm', 'cjs'])('%s, works, and loads node:ffi only when it is asked for', async (format) => {
    const entry = await program();
    const outfile =
      format === 'installed' ? entry : join(await scratchFolder(), `bundle.${format === 'esm' ? 'm' : 'c'}js`);
    if (outfile !== entry)
      await build({ entryPoints: [entry], outfile, bundle: true, minify: true, platform: 'node', format });
    expect(await run(process.execPath, [outfile, 'h2'])).toEqual({ stdout: 'HTTP/2.0 false\n', stderr: '' });
    expect((await run(process.execPath, [outfile, 'h3'])).stdout).toBe('HTTP/3.0 true\n');
  });

  test.each([
    [['--no-experimental-ffi'], 'node:ffi is turned off'],
    [['--permission', '--allow-fs-read=*', '--allow-net'], 'needs --allow-ffi'],
  ])('with %j, says what is missing', async (flags, message) => {
    await expect(run(process.execPath, [...flags, await program(), 'h3'])).rejects.toThrow(message);
  });
});
