// The server for the rows on the client's features and the proxy's inputs. Arguments: the size of a body, how many
// ports to listen on, and for TLS the certificate. It answers a request in absolute form, so it can play a proxy too.
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { Server } from 'pierhead';
import { sampleText } from '../support/sample-text.js';

const [size, portCount, certificate] = process.argv.slice(2);
const TEXT = Buffer.from(sampleText(Number(size)));
const CODED = {
  gzip: gzipSync(TEXT),
  br: brotliCompressSync(TEXT, { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } }),
};
const EVENT = `event: token\nid: 1\ndata: ${`${TEXT}`.replaceAll('\n', ' ')}\n\n`;
const EVENTS = Buffer.from(EVENT.repeat(Math.ceil(2 ** 18 / EVENT.length)));
const MANY_FIELDS = Array.from({ length: 40 }, (_, index) => [`X-Field-${index}`, 'v'.repeat(60)]);
let visits = 0;

function coded({ path }, response) {
  response.headers.put('Content-Encoding', path.slice(1));
  response.end(CODED[path.slice(1)]);
}

const ROUTES = {
  '/gzip': coded,
  '/br': coded,
  '/moved': (_request, response) => response.redirect('/'),
  '/close': (_request, response) => response.headers.put('Connection', 'close') && response.end(TEXT),
  '/fields': (_request, response) => response.headers.addAll(MANY_FIELDS) && response.end(TEXT),
  '/events': (_request, response) => response.headers.put('Content-Type', 'text/event-stream') && response.end(EVENTS),

  '/cookies'(_request, response) {
    response.setCookie(`name${visits % 8}`, `${visits++}`, { path: '/' });
    response.end(TEXT);
  },

  async '/upload'(request, response) {
    let length = 0;
    for await (const bytes of request.body) length += bytes.length;
    response.status = length >= TEXT.length ? 200 : 400;
    response.end('ok');
  },

  async '/pieces'(_request, response) {
    for (let start = 0; start < TEXT.length; start += 1000) await response.write(TEXT.subarray(start, start + 1000));
    response.end();
  },
};

function handler(request, response) {
  const route = ROUTES[request.path];
  response.headers.put('Content-Type', 'text/plain');
  return route ? route(request, response) : response.end(TEXT);
}

const tls = certificate && JSON.parse(certificate);
const servers = Array.from({ length: Number(portCount) }, () => new Server({ handler, tls, onError() {} }));
await Promise.all(servers.map((server) => server.start()));
process.on('disconnect', () => process.exit());
process.send({ urls: servers.map(({ port }) => `${tls ? 'https' : 'http'}://127.0.0.1:${port}`) });
