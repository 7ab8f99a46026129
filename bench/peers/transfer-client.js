// Downloads or uploads large content, one transfer after another. Arguments: the stack, the protocol, the URL, the size.
import { once } from 'node:events';
import '../support/app-libraries.js';

const [stack, protocol, url, sizeText] = process.argv.slice(2);
const CONTENT = Buffer.alloc(Number(sizeText), 'x');
/** The certificate is made up for the run. */
const tls = { rejectUnauthorized: false };

async function count(stream) {
  let length = 0;
  stream.on('data', (bytes) => {
    length += bytes.length;
  });
  await once(stream, 'end');
  return length;
}

async function pierhead() {
  const { HttpClient } = await import('pierhead/client');
  const client = new HttpClient({ protocols: [protocol.startsWith('h2') ? protocol : 'http/1.1'], tls });
  return async (method, body) => {
    const response = await client.request(url, { method, body });
    let length = 0;
    for await (const bytes of response.body) length += bytes.length;
    return [response.status, length];
  };
}

async function nodeHttp1() {
  const { request } = await import(stack);
  return async (method, body) => {
    const [response] = await once(request(url, { method, ...tls }).end(body), 'response');
    return [response.statusCode, await count(response)];
  };
}

/** With the windows that Pierhead starts with, and room for the upload. */
async function nodeHttp2() {
  const { connect } = await import('node:http2');
  const session = connect(url, { ...tls, maxSessionMemory: 1000, settings: { initialWindowSize: 2 ** 20 } });
  await once(session, 'connect');
  session.setLocalWindowSize(2 ** 24);
  return async (method, body) => {
    const stream = session.request({ ':method': method });
    if (body) stream.end(body);
    const [[headers], length] = await Promise.all([once(stream, 'response'), count(stream)]);
    return [headers[':status'], length];
  };
}

const send = await ({ pierhead, 'node:http2': nodeHttp2 }[stack] ?? nodeHttp1)();

process.on('disconnect', () => process.exit());
process.on('message', async ({ transfers, isUpload }) => {
  const start = performance.now();
  for (let done = 0; done < transfers; done++) {
    const [status, length] = await (isUpload ? send('POST', CONTENT) : send('GET'));
    if (status !== 200 || length !== (isUpload ? 0 : CONTENT.length)) throw new Error(`${stack} lost bytes`);
  }
  process.send((1000 * transfers) / (performance.now() - start));
});
process.send({});
