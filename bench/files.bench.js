import { utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withFolder } from './support/folder.js';
import { startNginx } from './support/nginx.js';
import { comparePeers } from './support/processes.js';
import { sampleText } from './support/sample-text.js';
import { wrk } from './support/wrk.js';

const nginx = ([root]) =>
  startNginx({ http: 'sendfile on; tcp_nopush on; types { text/css css; }', server: `root ${root};` });

/** `fieldsOf` gives more request fields, from the headers of the server's first answer. Several `files` are named by numbers. */
function serveFile(size, names, { fieldsOf = () => ({}), connections, files = 1, ...comparison }) {
  return withFolder(async (root) => {
    const yesterday = new Date(Date.now() - 86_400_000);
    for (let number = 1; number <= files; number++) {
      const path = join(root, files === 1 ? 'site.css' : `${number}`);
      await writeFile(path, sampleText(size));
      await utimes(path, yesterday, yesterday);
    }
    async function measure(server, isWarmUp) {
      const url = `http://127.0.0.1:${server.port}/${files === 1 ? 'site.css' : ''}`;
      server.fields ??= fieldsOf((await fetch(url, { method: 'HEAD' })).headers);
      return wrk(url, { isWarmUp, connections, paths: files, fields: server.fields });
    }
    await comparePeers({
      file: 'peers/static-server.js',
      names,
      others: { nginx },
      args: [root],
      measure,
      peer: names[1],
      unit: 'requests/s',
      ...comparison,
    });
  });
}

export const targets = {
  'static file: 4 kB': () => serveFile(4000, ['pierhead', 'nginx', 'sirv'], { required: 0.6, aim: 0.9 }),

  'static file: 100 kB under compress': () =>
    serveFile(100_000, ['pierhead, compress', 'sirv, compression'], { required: 10, aim: 40 }),
};

export default {
  'static file: 4 kB, among 1,000 files': () => serveFile(4000, ['pierhead', 'nginx', 'sirv'], { files: 1000 }),

  'static file: 10 KiB, without the cache': () => serveFile(10 * 1024, ['pierhead, no cache', 'sirv'], {}),

  'static file: 2 MiB': () => serveFile(2 * 2 ** 20, ['pierhead', 'sirv', 'nginx'], { required: 1 }),

  'static file: 2 MiB under compress': () =>
    serveFile(2 * 2 ** 20, ['pierhead, compress', 'sirv, compression'], { connections: 2, required: 1 }),

  'static file: a range of 64 KiB from 16 MiB': () =>
    serveFile(16 * 2 ** 20, ['pierhead', 'sirv', 'nginx'], {
      fieldsOf: () => ({ Range: 'bytes=1048576-1114111' }),
    }),

  'static file: not modified': () =>
    serveFile(4000, ['pierhead', 'sirv', 'nginx'], {
      fieldsOf: (headers) => ({ 'If-None-Match': headers.get('etag') }),
    }),
};
