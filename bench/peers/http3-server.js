// Answers /items/… with a greeting, and other paths with the files of the folder in the second argument, over HTTP/3.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sequence, staticFiles } from 'pierhead/handlers';
import { listenWithPierhead, serveStack } from '../support/listen.js';

const root = process.argv[3];
const tls = { key: readFileSync(join(root, 'key.pem')), cert: readFileSync(join(root, 'cert.pem')) };

function greet(request, response) {
  if (!request.path.startsWith('/items/')) return false;
  response.headers.put('Content-Type', 'text/plain; charset=utf-8');
  response.end('Hello, world');
}

const handler = sequence(greet, staticFiles({ root }));
await serveStack({ pierhead: () => listenWithPierhead(handler, { tls, protocols: ['h3', 'h2'] }) });
