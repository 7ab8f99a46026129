import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CONSUMER } from '../support/package.js';
import { run } from '../support/processes.js';

/** Each sets up `use()`, which needs a lazily loaded package or a file, and which resolves to "ok". */
const FEATURES = {
  uploads: `
    const url = await serve(async (request, response) => response.end((await handlers.readMultipart(request)).fields.get('a')));
    const body = '--B\\r\\nContent-Disposition: form-data; name="a"\\r\\n\\r\\nok\\r\\n--B--';
    const use = () => text(url, { method: 'POST', body, headers: { 'content-type': 'multipart/form-data; boundary=B' } });`,
  'static files': `
    writeFileSync('a.txt', 'ok');
    const url = await serve(handlers.staticFiles({ root: '.' }));
    const use = () => text(url + '/a.txt');`,
  'the cookie jar': `
    const url = await serve((request, response) => {
      response.setCookie('a', 'ok');
      response.end(request.cookies.get('a'));
    });
    const use = async () => (await text(url), text(url));`,
};

const programOf = (feature, spare) => `
  import { once } from 'node:events';
  import { closeSync, openSync, writeFileSync } from 'node:fs';
  import { HttpClient, Server } from 'pierhead';
  import * as handlers from 'pierhead/handlers';
  const client = new HttpClient({ cookieJar: ${feature === 'the cookie jar'} });
  const text = async (url, options) => (await client.request(url, options)).text();
  async function serve(app) {
    const warm = (request, response) => request.path === '/warm' && response.end();
    const server = new Server({ handler: handlers.sequence(warm, app), onError() {} });
    // Until the process is idle, as it is between its start and its first requests.
    await once(process, 'beforeExit');
    await server.start();
    if (${feature !== 'the cookie jar'}) await text(server.url + '/warm');
    return server.url;
  }
  ${FEATURES[feature]}
  const held = [];
  try {
    for (;;) held.push(openSync('/dev/null', 'r'));
  } catch {}
  for (const descriptor of held.splice(0, ${spare})) closeSync(descriptor);
  await use().catch(() => {});
  for (const descriptor of held) closeSync(descriptor);
  console.log(await use());
  process.exit();`;

const CASES = Object.keys(FEATURES).flatMap((feature) => [0, 1, 4].map((spare) => [feature, spare]));

test.each(CASES)('%s recover from a first use with %i file descriptors left', async (feature, spare) => {
  const cwd = await mkdtemp(join(CONSUMER, 'descriptors-'));
  await writeFile(join(cwd, 'main.mjs'), programOf(feature, spare));
  const { stdout } = await run('sh', ['-c', 'ulimit -n 128 && exec "$0" main.mjs', process.execPath], { cwd });
  expect(stdout).toBe('ok\n');
});
