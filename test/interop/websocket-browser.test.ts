import { sequence, webSocket } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.js';
import { certificate } from '../support/certificates.js';
import { startServer } from '../support/servers.js';
import { echoMessages } from '../support/web-sockets.js';

/** Runs in the page. Chromium sends large messages in fragments. */
async function converse() {
  const socket = new WebSocket(location.href.replace('http', 'ws'), ['echo']);
  const next = (type) => new Promise((resolve) => socket.addEventListener(type, resolve, { once: true }));
  socket.binaryType = 'arraybuffer';
  await next('open');
  const damaged = [];
  for (const length of [0, 125, 126, 300, 300, 65_535, 65_536, 1_000_000]) {
    const text = 'grüß ⚓ '.repeat(length).slice(0, length);
    const bytes = Uint8Array.from({ length }, () => Math.random() * 256);
    socket.send(text);
    if ((await next('message')).data !== text) damaged.push(`text of ${length}`);
    socket.send(bytes);
    if (new Uint8Array((await next('message')).data).join() !== bytes.join()) damaged.push(`${length} bytes`);
  }
  socket.close(4000, 'adiós');
  const { code, wasClean } = await next('close');
  return { damaged, code, wasClean, protocol: socket.protocol, extensions: socket.extensions };
}

test('Chromium exchanges messages over both versions of HTTP, with and without compression', async () => {
  const page = await openPage();
  for (const [version, options] of [['HTTP/1.1'], ['HTTP/2.0', { tls: certificate }]]) {
    for (const compress of [false, true]) {
      let accepted;
      const echo = webSocket({ compress, subprotocols: ['echo'] }, (socket, request) => {
        accepted = { version: request.version, roundTrip: socket.ping(), closed: socket.closed };
        return echoMessages(socket);
      });
      const server = await startServer({ ...options, handler: sequence(echo, (_, response) => response.end('page')) });
      await page.goto(server.url.replace('127.0.0.1', 'localhost'));
      const extensions = compress ? 'permessage-deflate' : '';
      expect(await page.evaluate(converse)).toEqual({
        damaged: [],
        code: 4000,
        wasClean: true,
        protocol: 'echo',
        extensions,
      });
      expect([accepted.version, await accepted.closed]).toEqual([
        version,
        { code: 4000, reason: 'adiós', error: undefined },
      ]);
      expect(await accepted.roundTrip).toBeGreaterThan(0);
    }
  }
}, 120_000);
