import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { context, trace } from '@opentelemetry/api';
import { getRPCMetadata } from '@opentelemetry/core';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import express from 'express';
import { createServer, nodeHandler } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deferred, startServer } from '../support/servers.js';
import { fromCaller, newClient, record, treeOf } from './telemetry.js';

const app = express().post('/ships/:id', express.text({ limit: '1mb' }), (req, res) => {
  // As the instrumentation of Express does.
  getRPCMetadata(context.active()).route = req.route.path;
  trace.getTracer('test').startSpan('work').end();
  res.end();
});

async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  return { url: `http://127.0.0.1:${server.address().port}` };
}

const instrumentation = new HttpInstrumentation({ enabled: false });

function instrumentNodeHttp() {
  instrumentation.enable();
  onTestFinished(() => instrumentation.disable());
  // It patches the module when that is next required.
  createRequire(import.meta.url)('node:http');
}

describe.each(['http/1.1', 'h2c'])('%s', (protocol) => {
  const post = (url, options) =>
    newClient({ protocols: [protocol] }).request(`${url}/ships/7?token=a`, { method: 'POST', ...options });

  test.each([
    ['createServer', () => listen(app), false, 'pierhead'],
    ['nodeHandler', () => startServer(nodeHandler(app)), false, 'pierhead'],
    ['createServer beside the HTTP instrumentation', () => listen(app), true, '@opentelemetry/instrumentation-http'],
    ['nodeHandler beside the HTTP instrumentation', () => startServer(nodeHandler(app)), true, 'pierhead'],
  ])('an app under %s gets one span, which is active after its body', async (_name, start, isBeside, scope) => {
    const { spans } = record({ ignoreOutgoing: () => true });
    if (isBeside) instrumentNodeHttp();
    await (await post((await start()).url, { headers: fromCaller(), body: 'x'.repeat(300_000) })).text();
    expect(treeOf(await spans(2))).toEqual([['SERVER POST /ships/:id', ['INTERNAL work']]]);
    const [{ instrumentationScope, attributes }] = await spans(1, 'SERVER');
    expect(instrumentationScope.name).toBe(scope);
    expect(attributes).toMatchObject({ 'url.path': '/ships/7', 'http.response.status_code': 200 });
  });

  test('a request to createServer whose client leaves is an error', async () => {
    const { spans } = record();
    const [arrived, controller] = [deferred(), new AbortController()];
    const call = post((await listen(() => arrived.resolve())).url, { signal: controller.signal });
    await arrived;
    controller.abort();
    await expect(call).rejects.toThrow();
    expect((await spans(1, 'SERVER'))[0].attributes).toMatchObject({
      'error.type': 'ERR_CONNECTION_CLOSED',
      'url.query': 'token=REDACTED',
      'server.address': '127.0.0.1',
      'network.protocol.version': protocol === 'h2c' ? '2' : '1.1',
    });
  });
});

test.each([
  [
    'http/1.1',
    ({ port }) => {
      const socket = connect(port, '127.0.0.1').resume();
      socket.write('POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n');
      return () => socket.end('ZZ\r\n');
    },
  ],
  [
    'h2c',
    (url) => {
      const session = connectHttp2(url);
      onTestFinished(() => session.destroy());
      const stream = session.request({ ':method': 'POST', 'content-length': 5 }).on('error', () => {});
      return () => stream.end('abc');
    },
  ],
])('over %s, a request whose content is refused has one span, with the status', async (_protocol, begin) => {
  const { spans } = record();
  const [arrived, closed] = [deferred(), deferred()];
  const { url } = await listen((req, res) => {
    req.resume();
    res.on('close', closed.resolve);
    arrived.resolve();
  });
  const sendBadContent = begin(new URL(url));
  await arrived.promise;
  sendBadContent();
  await closed.promise;
  const [{ attributes }] = await spans(1);
  expect([attributes['http.response.status_code'], attributes['error.type']]).toEqual([400, undefined]);
});
