// Exits while an upload is in a temporary file, after printing how many folders it has made.
import { readdirSync } from 'node:fs';
import { Server } from 'pierhead';
import { readMultipart } from 'pierhead/handlers';

const [tempFolder] = process.argv.slice(2);
const server = new Server({
  async handler(request) {
    await readMultipart(request, { tempFolder, maxMemoryFileSize: 0 });
    process.stdout.write(`${readdirSync(tempFolder).length}\n`, () => process.exit());
  },
});
await server.start();
const body = new FormData();
body.set('file', new Blob(['content']));
await fetch(server.url, { method: 'POST', body });
