// Runs out of descriptors during the first upload, and while the second is being removed. Prints what came of each.
import { closeSync, openSync, readdirSync } from 'node:fs';
import { devNull } from 'node:os';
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

let onError;
const server = new Server({
  onError(error) {
    for (const descriptor of held.splice(0)) closeSync(descriptor);
    onError(error.code);
  },
  async handler(request, response) {
    if (request.path === '/reading') exhaust();
    await readMultipart(request, { tempFolder, maxMemoryFileSize: 0 });
    if (request.path === '/removing') exhaust();
    response.end();
  },
});
await server.start();

const body = form(part('name=f; filename=f', 'x'));
const upload = async (path) => (await fetch(new URL(path, server.url), { method: 'POST', headers, body })).status;
for (const path of ['/reading', '/removing']) {
  const reported = new Promise((resolve) => (onError = resolve));
  console.log(await upload(path), await reported);
}
console.log(await upload('/'));
await server.stop();
process.once('beforeExit', () => console.log(readdirSync(tempFolder).length));
