// Serves the folder in the second argument, on the stack that the first one names.
import { listenWithNode, listenWithPierhead, serveStack } from '../support/listen.js';

const root = process.argv[3];

const staticFiles = async (options) => (await import('pierhead/handlers')).staticFiles({ root, ...options });

/** As in production: it reads the folder once, at its start. */
const sirv = async () => (await import('sirv')).default(root, { etag: true });

await serveStack({
  pierhead: async () => listenWithPierhead(await staticFiles()),

  'pierhead, no cache': async () => listenWithPierhead(await staticFiles({ maxCacheSize: 0 })),

  'pierhead, compress': async () =>
    listenWithPierhead((await import('pierhead/handlers')).compress({}, await staticFiles())),

  sirv: async () => listenWithNode(await sirv()),

  async 'sirv, compression'() {
    const [compression, files] = [(await import('compression')).default(), await sirv()];
    return listenWithNode((request, response) => compression(request, response, () => files(request, response)));
  },
});
