import https from 'node:https';
import tls from 'node:tls';
import { HttpClient } from 'pierhead/client';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate } from '../support/certificates.js';
import { andH3, code, H2, HTTP1, HTTPS, hello, listen, makeClient } from './peers.js';

test('what one client or origin trusts, no other does', async () => {
  const [{ text, url }, other] = [await HTTPS.serve(hello), await HTTPS.serve(hello)];
  expect(await text()).toBe('hello');
  const client = makeClient({ tls: undefined, origins: { [other.url]: { tls: { ca: certificate.cert } } } });
  expect([await code(client.request(other.url)), await code(client.request(url))]).toEqual([
    'fulfilled',
    'ERR_TLS_HANDSHAKE',
  ]);
});

test.skipIf(!tls.setDefaultCACertificates)('a client follows a change in the authorities of the process', async () => {
  const { url } = await HTTPS.serve(hello);
  const attempt = () => code(makeClient({ tls: undefined }).request(url));
  const before = tls.getCACertificates();
  onTestFinished(() => tls.setDefaultCACertificates(before));
  expect(await attempt()).toBe('ERR_TLS_HANDSHAKE');
  tls.setDefaultCACertificates([certificate.cert]);
  expect(await attempt()).toBe('fulfilled');
  tls.setDefaultCACertificates(before);
  expect(await attempt()).toBe('ERR_TLS_HANDSHAKE');
});

test("an origin's authorities are not silently overruled by the client's secureContext", () => {
  const origins = { 'https://a.test': { tls: { ca: certificate.cert } } };
  expect(() => new HttpClient({ tls: { secureContext: tls.createSecureContext() }, origins })).toThrow(
    /option ca .* secureContext/,
  );
});

test('with baseUrl, a certificate in a secureContext is shown to that origin alone', async () => {
  const start = () => {
    const options = { ...certificate, requestCert: true, rejectUnauthorized: false };
    const show = ({ socket }, response) => response.end(`${socket.getPeerCertificate().subject?.CN}`);
    return listen(https.createServer(options, show), 'https');
  };
  const [base, other] = [await start(), await start()];
  const secureContext = tls.createSecureContext(certificate);
  const client = makeClient({ baseUrl: base.url, tls: { secureContext, rejectUnauthorized: false } });
  const seenBy = async (url) => (await client.request(url)).text();
  expect([await seenBy('/'), await seenBy(other.url)]).toEqual(['localhost', 'undefined']);
});

describe.each(andH3(HTTPS, H2))('a redirect from $name to cleartext', ({ serve }) => {
  async function start(status, clientOptions) {
    const handler = vi.fn((request, response) => request.pipe(response));
    const { url } = await HTTP1.serve(handler);
    const redirect = (_, response) => response.writeHead(status, { location: url }).end();
    return {
      ...(await serve(redirect, { origins: { [url]: { protocols: ['http/1.1'] } }, ...clientOptions })),
      handler,
    };
  }

  test.each([
    [307, 'POST'],
    [308, 'POST'],
    [301, 'PUT'],
    [302, 'PATCH'],
  ])('by %i does not take the body of a %s there, unless that is allowed', async (status, method) => {
    const { text, handler } = await start(status);
    await expect(text('/', { method, body: 'secret' })).rejects.toMatchObject({
      code: 'ERR_BAD_REDIRECT',
      message: expect.stringContaining('allowInsecureRedirects'),
    });
    expect(handler).not.toHaveBeenCalled();
    expect(await text('/', { method, body: 'secret', allowInsecureRedirects: true })).toBe('secret');
    expect(await (await start(status, { allowInsecureRedirects: true })).text('/', { method, json: 1 })).toBe('1');
  });

  test.each([
    [307, {}],
    [307, { method: 'POST', body: '' }],
    [303, { method: 'POST', body: 'secret' }],
  ])('by %i is followed for %j, which takes no body there', async (status, options) => {
    const { text, handler } = await start(status);
    expect([await text('/', options), handler.mock.calls.length]).toEqual(['', 1]);
  });
});
