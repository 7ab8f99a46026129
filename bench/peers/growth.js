// Puts the same amount through a server and a client, in pieces of a size that the second argument multiplies.
import { connect } from 'node:http2';
import { json } from 'node:stream/consumers';
import { HttpClient, Server } from 'pierhead';
import { readMultipart, router, webSocket } from 'pierhead/handlers';

const MEBIBYTE = 2 ** 20;
const [name, factor] = [process.argv[2], Number(process.argv[3])];
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const handler = router()
  .get('/fields', (request, response) => response.json(request.headers.size))
  .get('/cookies', (request, response) => response.json(request.headers.get('cookie').split('; ').length))
  .post('/bytes', async (request, response) => response.json((await request.bytes()).length))
  .post('/form', async (request, response) => {
    response.json((await request.form({ maxKeys: 10_000, maxSize: 10 * MEBIBYTE })).size);
  })
  .post('/parts', async (request, response) => {
    response.json((await readMultipart(request, { maxParts: 10_000 })).fields.size);
  })
  .get(
    '/socket',
    webSocket({ maxMessageSize: 160 * MEBIBYTE }, async (socket) => socket.send(`${(await socket.receive()).length}`)),
  );
const http2 = { maxRemoteStreams: 1280 };
const server = new Server({ handler, http2, maxHeaderSize: 256 * 1024, maxBodySize: 160 * MEBIBYTE });
await server.start();
const client = new HttpClient();

async function send(path, options, least, through = client) {
  const count = await (await through.request(server.url + path, options)).json();
  if (!(count >= least)) throw new Error(`${path} counted ${count} of ${least}`);
}

async function burst(size, options) {
  const own = new HttpClient(options);
  await Promise.all(times(size, () => send('/fields', {}, 1, own)));
  await own.close();
}

/** Node's client sends each cookie as a field of its own, as browsers do. */
async function sendSplitCookies(size) {
  const session = connect(server.url, { maxSendHeaderBlockLength: MEBIBYTE });
  const count = await json(session.request({ ':path': '/cookies', cookie: times(size, (n) => `c${n}=value`) }));
  session.close();
  if (count !== size) throw new Error(`/cookies counted ${count} of ${size}`);
}

const post = (path, body, size, headers) => send(path, { method: 'POST', body, headers }, size);
const part = (index) => `--b\r\nContent-Disposition: form-data; name="k${index}"\r\n\r\nvalue\r\n`;

/** The usual size, how often a measurement repeats the work, and one piece of work. */
const WORK = {
  'fields in a head': [1000, 20, (size) => send('/fields', { headers: times(size, (n) => [`x-${n}`, 'value']) }, size)],
  'bytes gathered': [16 * MEBIBYTE, 1, (size) => post('/bytes', Buffer.alloc(size, 1), size)],
  'keys in a form': [1000, 10, (size) => post('/form', new URLSearchParams(times(size, (n) => [`k${n}`, 'v'])), size)],
  'multipart parts': [
    1000,
    1,
    (size) =>
      post('/parts', `${times(size, part).join('')}--b--\r\n`, size, {
        'content-type': 'multipart/form-data; boundary=b',
      }),
  ],
  'bytes in a WebSocket message': [
    16 * MEBIBYTE,
    1,
    async (size) => {
      const socket = await client.webSocket(`${server.url}/socket`, { maxUnsentSize: 2 * size });
      await socket.send(Buffer.alloc(size, 1));
      if ((await socket.receive()) !== `${size}`) throw new Error('The message did not arrive whole');
    },
  ],
  'HTTP/2 streams': [128, 10, (size) => burst(size, { protocols: ['h2c'] })],
  'cookies split over HTTP/2': [1000, 10, sendSplitCookies],
  'queued requests': [10_000, 1, (size) => burst(size, { pool: { maxConnections: 4 } })],
};

const [usual, repeats, work] = WORK[name] ?? (await import('./growth-hostile.js')).HOSTILE_WORK[name];
await work(Math.min(usual, 1000));
const start = performance.now();
for (let count = 0; count < repeats; count++) await Promise.all(times(10 / factor, () => work(usual * factor)));
console.log(
  JSON.stringify({ ms: performance.now() - start, 'MiB at the peak': process.resourceUsage().maxRSS / 1024 }),
);
process.exit();
