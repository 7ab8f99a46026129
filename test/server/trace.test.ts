import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { HAS_QUIC } from '../support/http3.js';
import { RUN_JAVASCRIPT, run } from '../support/processes.js';

/** Every secret has "hunter" in it. A client is redirected, retries a 503, and then sends what is refused. */
const PROGRAM = `
import { once } from 'node:events';
import { connect } from 'node:net';
import { HttpClient, Server } from 'pierhead';
import { createServer } from 'pierhead/node';
const [protocol, tls] = [process.argv[1], JSON.parse(process.argv[2])];
let visits = 0;
const handler = (request, response) => {
  response.headers.put('Set-Cookie', 'id=hunter1');
  if (request.path === '/old') return response.redirect('/new?code=hunter2#access_token=hunter3');
  response.status = ++visits === 1 ? 503 : 200;
  response.end('hunter4');
};
const server = new Server({ handler, tls, protocols: [protocol] });
await server.start();
const client = new HttpClient({
  protocols: [protocol], tls: { ca: tls.cert, servername: 'localhost' }, retry: { delay: 1 },
});
const headers = {
  cookie: 'id=hunter5', 'proxy-authorization': 'Basic hunter6', 'x-harbour-token': 'hunter7',
  referer: 'https://ada:hunter8@a.test/?next=hunter9', 'x-note': 'a\\x9b31m%s',
};
await (await client.request(server.url.replace('//', '//ada:hunter10@') + '/old?hunter11&sig=hunter12', { headers })).text();
await (await client.request(server.url + '/large', { headers: { cookie: 'hunter'.repeat(4000) } })).text();
await client.close();
await server.stop();

const adapted = createServer((req, res) => res.end()).listen(0, '127.0.0.1');
await once(adapted, 'listening');
const socket = connect(adapted.address().port, '127.0.0.1').resume();
socket.end('GET /node?key=hunter13 HTTP/1.1\\r\\nHost: a\\r\\nAuthorization: hunter14\\r\\n\\r\\nGET /?a=hunter15 \\x1b[2J\\r\\n\\r\\n');
await once(socket, 'close');
adapted.close();`;

async function traceOf(areas, protocol) {
  const { key, cert } = certificate;
  const args = [
    '--no-deprecation',
    ...RUN_JAVASCRIPT,
    '--input-type=module',
    '-e',
    PROGRAM,
    protocol,
    JSON.stringify({ key, cert }),
  ];
  return (await run(process.execPath, args, { env: { ...process.env, NODE_DEBUG: areas, NO_COLOR: '1' } })).stderr;
}

describe.concurrent('NODE_DEBUG', () => {
  test.for(['http/1.1', 'h2', ...(HAS_QUIC ? ['h3'] : [])])(
    'traces both sides of %s, without secrets or control characters',
    async (protocol) => {
      const trace = await traceOf('pierhead*', protocol);
      const h2 = [
        /FRAME \d+: client connection \d+ sent SETTINGS .*ENABLE_PUSH=0/,
        /FRAME \d+: server connection \d+ received HEADERS stream=1 length=\d+ END_STREAM END_HEADERS/,
        /FRAME \d+: client connection \d+ received DATA stream=5 length=7 END_STREAM/,
        /FRAME \d+: server connection \d+ received GOAWAY lastStream=0 NO_ERROR/,
      ];
      const h3 = [
        /FRAME \d+: client connection \d+ sent SETTINGS .*qpackMaxTableCapacity=4096/,
        /FRAME \d+: server connection \d+ received HEADERS stream=0 length=\d+/,
        /FRAME \d+: client connection \d+ received DATA stream=8 length=7/,
      ];
      for (const line of [
        /CONNECTION \d+: client connection \d+ opened to https:.* TLSv1.3/,
        /CONNECTION \d+: server connection \d+ opened from 127.0.0.1:\d+ TLSv1.3/,
        /CONNECTION \d+: server connection \d+ closed/,
        /HEAD \d+: client connection .* sent GET \/old\?<hidden>&sig=<hidden> HTTP/,
        /HEAD \d+: server request \d+-\d+ received GET \/new\?code=<hidden> HTTP/,
        /HEAD \d+: server request \d+-\d+ sent 302\n/,
        /HEAD \d+: client connection .* received 503\n/,
        /HEAD \d+: server connection \d+ received GET \/node\?key=<hidden>/,
        /\n {4}authorization: <hidden>\n/i,
        /\n {4}location: .*\/new\?code=<hidden>\n/i,
        /\n {4}x-note: a\\u009b31m%s\n/i,
        /POOL \d+: client GET https:.*\/new\?code=<hidden> takes connection \d+/,
        /RETRY \d+: client GET .* follows a 302 with GET .*\/new/,
        /RETRY \d+: client GET .* is sent again in \d+ ms \(retry 1\), status 503/,
        /ERROR \d+: server request \d+-\d+ refused with 431, .*maxHeaderSize/,
        /ERROR \d+: server request \d+-\d+ refused with 400/,
        ...({ h2, h3 }[protocol] ?? []),
      ]) {
        expect(trace).toMatch(line);
      }
      expect(trace).not.toContain('hunter');
      expect(trace).not.toContain(btoa('ada:hunter10'));
      expect(trace).toMatch(/^[ -~\n]*$/);
    },
  );

  test.for([
    ['pierhead:retry,pierhead:pool', ['POOL', 'RETRY']],
    ['', []],
  ])('set to "%s" traces %j', async ([areas, expected]) => {
    const lines = (await traceOf(areas, 'h2')).split('\n').filter(Boolean);
    expect([...new Set(lines.map((line) => /^PIERHEAD:(\w+)/.exec(line)?.[1]))].sort()).toEqual(expected);
  });
});
