// Runs out of descriptors during the first upload, and while the second is being removed. Prints what came of each.
import { closeSync, existsSync, openSync, readdirSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Server } from 'pierhead';
import { readMultipart } from 'pierhead/handlers';
import { form, headers, part } from './bodies.js';

const [tempFolder] = process.argv.slice(2);
const held = [];
function exhaust() {
  try {
    for (;;) held.push(openSync(devNull));
  } catch {}
}

let failure;
let folder = '';
const server = new Server({
  onError: (error) => (failure = error.code),
  async handler(request, response) {
    const known = readdirSync(tempFolder);
    if (request.path === '/reading') exhaust();
    await readMultipart(request, { tempFolder, maxMemoryFileSize: 0 });
    if (request.path === '/removing') {
      folder = join(
        tempFolder,
        readdirSync(tempFolder).find((name) => !known.includes(name)),
      );
      exhaust();
    }
    response.end();
  },
});
await server.start();

const body = form(part('name=f; filename=f', 'x'));
const upload = async (path) => (await fetch(new URL(path, server.url), { method: 'POST', headers, body })).status;
for (const path of ['/reading', '/removing']) {
  let status;
  // A descriptor that something else closes meanwhile lets the upload succeed, so it is repeated until it fails.
  for (failure = undefined; !failure; ) {
    status = await upload(path);
    while (!failure && existsSync(folder)) await delay(10);
    for (const descriptor of held.splice(0)) closeSync(descriptor);
  }
  console.log(status, failure);
}
console.log(await upload('/'));
await server.stop();
process.once('beforeExit', () => console.log(readdirSync(tempFolder).length));
