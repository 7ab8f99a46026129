import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { certificate } from '../support/certificates.js';
import { listen } from './peers.js';

/** Whatever host a proxy of these tests is asked for, it connects to loopback. */
function splice(socket, port, onConnect, onError = () => socket.destroy()) {
  const upstream = net.connect(port, '127.0.0.1', () => {
    onConnect();
    socket.pipe(upstream).pipe(socket);
  });
  upstream.on('error', onError);
  socket.on('error', () => {}).on('close', () => upstream.destroy());
}

/** An HTTP proxy on `node:http`. It answers 407 with the challenge that `judge` returns, if any. */
export async function httpProxy({ scheme = 'http', judge = () => undefined } = {}) {
  const seen = [];
  const challengeFor = (request) => {
    seen.push({ line: `${request.method} ${request.url}`, headers: request.headers });
    return judge(request.headers['proxy-authorization'], request);
  };
  const server = (scheme === 'https' ? https : http).createServer(certificate, (request, response) => {
    const challenge = challengeFor(request);
    if (challenge) return response.writeHead(407, { 'proxy-authenticate': challenge }).end('who?');
    const { port, pathname, search } = new URL(request.url);
    const { 'proxy-authorization': _mine, ...headers } = request.headers;
    const options = { host: '127.0.0.1', port, path: pathname + search, method: request.method, headers };
    return request.pipe(
      http.request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))),
    );
  });
  server.on('connect', (request, socket) => {
    const challenge = challengeFor(request);
    if (challenge) socket.end(`HTTP/1.1 407 Who\r\nProxy-Authenticate: ${challenge}\r\nContent-Length: 0\r\n\r\n`);
    else splice(socket, Number(request.url.split(':').at(-1)), () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
  });
  return { ...(await listen(server, scheme)), seen, lines: () => seen.map(({ line }) => line) };
}

/** SOCKS 4, 4a and 5, for a client that sends each message in one piece. `refuses` is a host that it cannot reach. */
export async function socksProxy({ login, refuses } = {}) {
  const seen = [];
  const server = net.createServer(async (socket) => {
    const next = () => new Promise((resolve) => socket.once('data', resolve));
    const say = (...bytes) => socket.write(Buffer.from(bytes));
    const hello = await next();
    if (hello[0] === 4) {
      const [user, name] = hello.subarray(8).toString().split('\0');
      seen.push({ version: 4, user, host: name || hello.subarray(4, 8).join('.') });
      return splice(socket, hello.readUInt16BE(2), () => say(0, 0x5a, 0, 0, 0, 0, 0, 0));
    }
    if (login && !hello.subarray(2).includes(2)) return say(5, 0xff);
    say(5, login ? 2 : 0);
    if (login) {
      const proof = await next();
      const isRight = `${proof.subarray(2, 2 + proof[1])}:${proof.subarray(3 + proof[1])}` === login;
      say(1, isRight ? 0 : 1);
    }
    const command = await next();
    const host = command[3] === 3 ? `${command.subarray(5, -2)}` : command.subarray(4, -2).join('.');
    const reply = (status) => say(5, status, 0, 1, 0, 0, 0, 0, 0, 0);
    seen.push({ version: 5, host });
    if (host === refuses) return reply(4);
    return splice(socket, command.readUInt16BE(command.length - 2), () => reply(0));
  });
  return { ...(await listen(server)), seen };
}
