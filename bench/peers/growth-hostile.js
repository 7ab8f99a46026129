// Inputs that are made to provoke superlinear work. Each entry is as in growth.js: the usual size, how often a
// measurement repeats the work, and one piece of work.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { HttpClient, Server } from 'pierhead';
import { formLogin, readMultipart, realmFile, reverseProxy, router, security, sessions } from 'pierhead/handlers';
import { HttpParser } from 'pierhead/http1';
import { benchPath } from '../support/processes.js';

const maxHeaderSize = 2 ** 20;
const joined = (count, make, separator = '') =>
  Array.from({ length: count }, (_, index) => make(index)).join(separator);
const client = new HttpClient({ maxHeaderSize });

const upstream = new Server({ maxHeaderSize, handler: (_, response) => response.end() });
await upstream.start();

let scripted = '';
const origin = createServer((socket) => socket.once('data', () => socket.end(scripted)));
await once(origin.listen(0, '127.0.0.1'), 'listening');

const users = realmFile(benchPath('peers/plain-realm.properties'));
const constraints = [{ path: '/*', allow: 'authenticated' }];
const login = sessions(
  {},
  security({ users, login: formLogin(), constraints }, () => {}),
);
const routes = router()
  .get('/lists', ({ headers, cookies, locales }, response) => {
    response.json([headers.getQualityCSV('accept').length, cookies.size, locales.length, headers.getDate('date')]);
  })
  .post('/parts', async (request, response) => response.json((await readMultipart(request)).fields.size))
  .post('/login', login)
  .post('/guarded/*', login)
  .get('/proxied', reverseProxy({ client, upstreams: [upstream.url] }));
const server = new Server({ handler: routes, maxHeaderSize });
await server.start();

/** Sends exact bytes, since a client would tidy some of these up. */
async function send(status, line, fields, content = '') {
  const socket = connect(server.port, '127.0.0.1');
  const framing = `Connection: close\r\nContent-Length: ${Buffer.byteLength(content)}`;
  socket.write(`${line} HTTP/1.1\r\nHost: a\r\n${fields}\r\n${framing}\r\n\r\n${content}`);
  const answer = await text(socket);
  if (!answer.startsWith(`HTTP/1.1 ${status}`)) throw new Error(`${line} gave ${answer.slice(0, 300)}`);
}

const list = (field) => send(200, 'GET /lists', field);

function logIn(size) {
  const marks = `a${'\u0301'.repeat(size)}${'\u0316'.repeat(size)}`;
  return send(
    303,
    'POST /login',
    'Content-Type: application/x-www-form-urlencoded',
    `username=${marks}&password=${marks}`,
  );
}

function uploadWithSpaces(size) {
  const content = `--b\r\nContent-Disposition: form-data; name=${' '.repeat(size)}x"\r\n\r\nvalue\r\n--b--\r\n`;
  return send(400, 'POST /parts', 'Content-Type: multipart/form-data; boundary=b', content);
}

function nominateFields(size) {
  const options = joined(size, (index) => `y-${index}`, ',');
  return send(200, 'GET /proxied', `${joined(size, (index) => `x-${index}: 1\r\n`)}Connection: ${options}`);
}

async function readFolded(size) {
  scripted = `HTTP/1.1 204 None\r\nX-A: a${'\r\n b'.repeat(size)}\r\n\r\n`;
  const { headers } = await client.request(`http://127.0.0.1:${origin.address().port}/`);
  if (headers.get('x-a').length !== 1 + 2 * size) throw new Error('The value was not unfolded');
}

/** On the parser alone, since a socket would gather the bytes. */
function trickle(size) {
  const parser = new HttpParser({ startRequest() {} }, { maxHeaderSize });
  const bytes = Buffer.from(`GET / HTTP/1.1\r\nHost: a\r\nX-A: ${'a'.repeat(size)}\r\n\r\n`);
  for (let index = 0; index < bytes.length; index++) parser.parseNext(bytes.subarray(index, index + 1));
  if (!parser.isComplete) throw new Error('The head was not read');
}

export const HOSTILE_WORK = {
  'combining marks in a login': [1500, 20, logIn],
  'ambiguities in a guarded path': [
    100,
    20,
    (size) => send(303, `POST /guarded${'/a;b%2Fc\\d%5Ce%3Bf/'.repeat(size)}`, 'Accept: */*'),
  ],
  'spaces in Content-Disposition': [1600, 20, uploadWithSpaces],
  'fields named by Connection': [1000, 5, nominateFields],
  'folded lines in a response': [5000, 10, readFolded],
  'members of a weighted list': [
    1000,
    10,
    (size) => list(`Accept: ${joined(size, (n) => `a/${n};p="x";q=0.${n}`, ',')}`),
  ],
  cookies: [1000, 10, (size) => list(`Cookie: ${joined(size, (n) => `c${n}="v"`, '; ')}`)],
  'subtags in Accept-Language': [
    1000,
    20,
    (size) => list(`Accept-Language: en${joined(size, (n) => `-a${10_000 + n}`)}`),
  ],
  'spaces in a date': [10_000, 20, (size) => list(`Date: Sun,${' '.repeat(size)}x`)],
  'bytes trickled into a head': [10_000, 10, trickle],
};
