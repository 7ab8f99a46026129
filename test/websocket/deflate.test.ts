import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import { HttpClient } from 'pierhead';
import { webSocket } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { startServer } from '../support/servers.js';
import { echoMessages } from '../support/web-sockets.js';

/** Each repeats text from far back and from earlier messages, so a wrong window or context corrupts it. */
const PHRASE = randomBytes(1500).toString('hex');
const MESSAGES = [PHRASE, 'short', PHRASE + PHRASE, randomBytes(40_000).toString('hex'), PHRASE, PHRASE];
// Enough of them to move the window along several times.
for (let at = 0; at < 2700; at += 45) MESSAGES.push(PHRASE.slice(at) + randomBytes(100).toString('hex'));

describe.each([
  {},
  { serverNoContextTakeover: true },
  { clientNoContextTakeover: true },
  { serverMaxWindowBits: 9 },
  { clientMaxWindowBits: 8 },
])('permessage-deflate with %o', (perMessageDeflate) => {
  test('a ws client gets its messages back, in order', async () => {
    const server = await startServer(webSocket({ compress: true }, echoMessages));
    const peer = new WebSocket(server.url, { perMessageDeflate });
    onTestFinished(() => peer.terminate());
    await once(peer, 'open');
    expect(peer.extensions).toBe('permessage-deflate');
    const echoes = on(peer, 'message');
    for (const message of MESSAGES) peer.send(message);
    for (const message of MESSAGES) expect(`${(await echoes.next()).value[0]}` === message).toBe(true);
  });

  test('a ws server gets every message in order, and the close after them', async () => {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate });
    const client = new HttpClient();
    onTestFinished(() => client.close().then(() => server.close()));
    await once(server, 'listening');
    const received = [];
    server.on('connection', (peer) => peer.on('message', (bytes) => received.push(`${bytes}`)));
    const socket = await client.webSocket(`ws://127.0.0.1:${server.address().port}`, { compress: true });
    for (const message of MESSAGES) socket.send(message);
    expect([socket.isCompressed, (await socket.close()).code]).toEqual([true, 1000]);
    expect(received.join() === MESSAGES.join()).toBe(true);
  });
});
