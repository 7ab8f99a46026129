// What a program has written is sent, though it exits at once. What it was told has left survives a kill too.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { listen } from '../node/servers.js';
import { certificate } from '../support/certificates.js';
import { RUN_JAVASCRIPT, startProcess } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';

const KILL = "process.kill(process.pid, 'SIGKILL')";

const start = (program) => startProcess(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', program]);

async function serveInChild({ isSecure, protocols }, handler) {
  const program = start(`
    import { Server } from 'pierhead/server';
    import { Readable } from 'node:stream';
    const server = new Server({ ...${JSON.stringify({ tls: isSecure ? certificate : undefined, protocols })}, handler: ${handler} });
    await server.start();
    console.log(server.url);`);
  const [url, port] = await program.waitFor(/http.*:(\d+)(?=\n)/);
  return { url, port: Number(port) };
}

/** The wait lets TLS finish the write before, without which node:https sends nothing either. */
const later = (action) => `async (request, response) => { await new Promise((r) => setTimeout(r, 20)); ${action} }`;

describe.each(PROTOCOLS)('$name', ({ peerOf, ...protocol }) => {
  test.each([
    ['end() and an exit', "response.end('bye'); process.exit();"],
    ['stream() and a kill', `await response.stream(Readable.from(['b', 'ye'])); ${KILL};`],
  ])('a response arrives after %s', async (_, action) => {
    const { request } = peerOf(await serveInChild(protocol, later(action)));
    expect((await request()).text).toBe('bye');
  });

  test('a write arrives, when the process is killed as its promise resolves', async () => {
    const call = peerOf(await serveInChild(protocol, later(`await response.write('bye'); ${KILL};`))).open();
    call.upload.end();
    expect(`${await once((await call.response).body, 'data')}`).toBe('bye');
  });
});

test.each([
  ['in the turn of its request', "(_, response) => { response.end('bye'); process.exit(); }"],
  ['in a listener of exit', later("response.write('b'); process.on('exit', () => response.end('ye')).exit();")],
])('a response that ends %s arrives', async (_, handler) => {
  expect((await PROTOCOLS[0].peerOf(await serveInChild({}, handler)).request()).text).toBe('bye');
});

test('a WebSocket message and the close frame arrive after an exit', async () => {
  const accept = "(socket) => { socket.send('bye'); socket.close(1001); process.exit(); }";
  const peer = new WebSocket((await serveInChild(false, `(await import('pierhead')).webSocket({}, ${accept})`)).url);
  onTestFinished(() => peer.terminate());
  const [[message], [code]] = await Promise.all([once(peer, 'message'), once(peer, 'close')]);
  expect([`${message}`, code]).toEqual(['bye', 1001]);
});

test("a client's upload arrives after an exit", async () => {
  const origin = createServer();
  const { url } = await listen(origin);
  start(`
    import { HttpClient } from 'pierhead/client';
    const onUploadProgress = ({ transferred, total }) => transferred === total && process.exit();
    await new HttpClient().request('${url}', { method: 'POST', body: 'bye', onUploadProgress });`);
  expect(await text((await once(origin, 'request'))[0])).toBe('bye');
});
