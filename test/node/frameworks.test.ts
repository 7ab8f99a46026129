import 'reflect-metadata';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { Controller, Get, Module, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import compression from 'compression';
import express from 'express';
import session from 'express-session';
import Fastify from 'fastify';
import Koa from 'koa';
import morgan from 'morgan';
import multer from 'multer';
import { createServer } from 'pierhead/node';
import { Server as SocketIoServer } from 'socket.io';
import { io } from 'socket.io-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { certificate } from '../support/certificates.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred } from '../support/servers.js';
import { BOTH_SERVERS, HOSTS, listen, SERVERS } from './servers.js';

const JSON_TYPE = { 'content-type': 'application/json' };

describe.each(HOSTS)('$name', ({ serve, version, isSecure }) => {
  test('Express routes, parses JSON of unknown length, and sends its own 404', async () => {
    const app = express().use(express.json());
    app.post('/berths/:name', (req, res) => {
      const { params, query, body, hostname, protocol, ip } = req;
      res.status(201).json({ params, query, body, hostname, protocol, ip });
    });
    const { open, request } = await serve(app);
    const call = open({ method: 'POST', path: '/berths/a%2Fb?tide=high', headers: JSON_TYPE });
    call.upload.write('{"ship":');
    call.upload.end('"Åsa"}');
    const { status, body } = await call.response;
    expect(status).toBe(201);
    expect(JSON.parse(Buffer.concat(await body.toArray()))).toEqual({
      params: { name: 'a/b' },
      query: { tide: 'high' },
      body: { ship: 'Åsa' },
      hostname: expect.stringMatching(/^(127\.0\.0\.1|localhost)$/),
      protocol: isSecure ? 'https' : 'http',
      ip: '127.0.0.1',
    });
    expect(await request('/none')).toMatchObject({ status: 404, text: expect.stringContaining('Cannot GET /none') });
  });

  test('Express with morgan, compression, express-session and multer', async () => {
    const logged = deferred();
    const app = express()
      .use(morgan(':remote-addr :method :url HTTP/:http-version :status', { stream: { write: logged.resolve } }))
      .use(compression())
      .use(session({ secret: 'harbour', resave: false, saveUninitialized: false }));
    app.post('/upload', multer().single('cargo'), (req, res) => {
      req.session.cargo = req.file.buffer.toString();
      res.sendStatus(204);
    });
    app.get('/cargo', (req, res) => res.type('text').send(req.session.cargo));
    const { request } = await serve(app);
    const cargo = 'rope '.repeat(40_000);
    const form = new FormData();
    form.set('cargo', new Blob([cargo]), 'cargo.txt');
    const encoded = new Response(form);
    const headers = { 'content-type': encoded.headers.get('content-type') };
    const upload = await request('/upload', { headers, body: Buffer.from(await encoded.arrayBuffer()) });
    expect(await logged).toBe(`127.0.0.1 POST /upload ${version} 204\n`);

    const cookie = upload.headers['set-cookie'][0].split(';')[0];
    const download = await request('/cargo', { headers: { cookie, 'accept-encoding': 'gzip' } });
    expect(gunzipSync(download.bytes).toString()).toBe(cargo);
    const again = await request('/cargo', { headers: { cookie, 'if-none-match': download.headers.etag } });
    expect(again).toMatchObject({ status: 304, text: '' });
  });

  test('Fastify validates, streams and runs onResponse', async () => {
    const responded = deferred();
    const app = Fastify().addHook('onResponse', async (request) => responded.resolve(request.url));
    app.post('/ships', { schema: { body: { type: 'object', required: ['name'] } } }, async ({ body }) => body);
    app.get('/stream', async () => Readable.from(['a', 'b']));
    await app.ready();
    const { request } = await serve(app.routing);
    expect((await request('/ships', { headers: JSON_TYPE, body: '{"name":"Ada"}' })).text).toBe('{"name":"Ada"}');
    expect(await responded).toBe('/ships');
    expect((await request('/ships', { headers: JSON_TYPE, body: '{}' })).status).toBe(400);
    expect((await request('/stream')).text).toBe('ab');
  });

  test('Koa streams, sets cookies and handles errors', async () => {
    const app = new Koa().use((context) => {
      context.assert(context.path === '/', 403, 'Not this berth');
      context.cookies.set('a', '1').set('b', '2');
      context.body = Readable.from([context.protocol, ' ', context.method]);
    });
    const { request } = await serve(app.callback());
    const { text, headers } = await request('/');
    expect(text).toBe(isSecure ? 'https GET' : 'http GET');
    expect(headers['set-cookie']).toHaveLength(2);
    expect(await request('/other')).toMatchObject({ status: 403, text: 'Not this berth' });
  });

  test('NestJS', async () => {
    class Berths {
      find(name) {
        return { name };
      }
    }
    class App {}
    Get(':name')(Berths.prototype, 'find', Object.getOwnPropertyDescriptor(Berths.prototype, 'find'));
    Param('name')(Berths.prototype, 'find', 0);
    Controller('berths')(Berths);
    Module({ controllers: [Berths] })(App);
    const app = await (await NestFactory.create(App, { logger: false })).init();
    onTestFinished(() => app.close());
    const { request } = await serve(app.getHttpAdapter().getInstance());
    expect((await request('/berths/north')).text).toBe('{"name":"north"}');
    expect((await request('/none')).status).toBe(404);
  });
});

test.each(['A: 1\r\nuser-AGENT: b', 'A: 1\r\na: 2\r\nAge: 1\r\nAge: 2', 'Set-Cookie: a', '__proto__: a'])(
  'Express gets the same req.headers as on node:http for %j',
  async (fields) => {
    const [theirs, ours] = await Promise.all(
      BOTH_SERVERS.map(async (each) => {
        const client = await connectRaw(
          (await listen(each.createServer(express().use((req, res) => res.json(req.headers))))).port,
        );
        const request = `POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n${fields}\r\n\r\n0\r\nB: c\r\n\r\n`;
        await client.send(request + request);
        return (await client.responses(2)).map(({ body }) => body);
      }),
    );
    expect(ours).toEqual(theirs);
  },
);

test('Fastify listens and closes through its serverFactory', async () => {
  const app = Fastify({ serverFactory: (handler) => createServer(handler) }).get('/', async () => 'ahoy');
  const url = await app.listen({ port: 0, host: '127.0.0.1' });
  expect(await (await fetch(url)).text()).toBe('ahoy');
  await app.close();
  expect(app.server.listening).toBe(false);
});

test.each(SERVERS.filter(({ version }) => version === 'HTTP/1.1'))('ws: $name', async ({ serve }) => {
  const { server, url, request } = await serve((_req, res) => res.end('page'));
  new WebSocketServer({ server }).on('connection', (socket) => socket.on('message', (data) => socket.send(data)));
  const client = new WebSocket(url.replace('http', 'ws'), { ca: certificate.cert });
  await once(client, 'open');
  for (const message of [Buffer.from('ahoy'), Buffer.alloc(1_000_000, 7)]) {
    client.send(message);
    expect((await once(client, 'message'))[0].equals(message)).toBe(true);
  }
  expect((await request('/')).text).toBe('page');
  client.close(1000);
  expect((await once(client, 'close'))[0]).toBe(1000);
});

test('socket.io polls, upgrades, and leaves other requests to Express', async () => {
  const { server, url } = await listen(createServer(express().get('/', (_req, res) => res.send('page'))));
  const sockets = new SocketIoServer(server);
  onTestFinished(() => sockets.close());
  sockets.on('connection', (socket) => socket.on('which', (answer) => answer(socket.conn.transport.name)));
  const polling = io(url, { transports: ['polling'], forceNew: true });
  const upgrading = io(url, { forceNew: true });
  onTestFinished(() => void [polling.close(), upgrading.close()]);
  await new Promise((resolve) => upgrading.io.engine.once('upgrade', resolve));
  expect([await polling.emitWithAck('which'), await upgrading.emitWithAck('which')]).toEqual(['polling', 'websocket']);
  expect(await (await fetch(url)).text()).toBe('page');
});
