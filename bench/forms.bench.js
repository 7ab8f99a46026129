import { randomBytes } from 'node:crypto';
import { comparePeers } from './support/processes.js';
import { sampleRecord, sampleText } from './support/sample-text.js';
import { wrk } from './support/wrk.js';

const MULTIPART_STACKS = ['readMultipart', 'busboy', 'streamMultipart'];

const fieldsOf = (count) => Array.from({ length: count }, (_, index) => [`field${index}`, sampleRecord().name]);

function multipart(fields, fileSize) {
  const form = new FormData();
  for (const field of fields) form.append(...field);
  if (fileSize > 0) form.append('photo', new Blob([randomBytes(fileSize)], { type: 'image/jpeg' }), 'photo.jpg');
  return form;
}

/** Each server answers with what it read, which must be `expected`. */
async function post(content, expected, names, { connections, ...comparison } = {}) {
  const encoded = new Response(content);
  const [fields, body] = [{ 'Content-Type': encoded.headers.get('content-type') }, await encoded.bytes()];
  async function measure({ port }, isWarmUp) {
    const url = `http://127.0.0.1:${port}/`;
    const answer = isWarmUp ? await (await fetch(url, { method: 'POST', headers: fields, body })).text() : expected;
    if (answer !== expected) throw new Error(`The server read ${answer}, not ${expected}`);
    return wrk(url, { isWarmUp, connections, body, fields });
  }
  const defaults = { peer: names[1], unit: 'requests/s', required: 1 };
  return comparePeers({ file: 'peers/form-server.js', names, measure, ...defaults, ...comparison });
}

const postMultipart = (count, fileSize, comparison, names = MULTIPART_STACKS) =>
  post(multipart(fieldsOf(count), fileSize), `${count} fields, ${fileSize} bytes`, names, comparison);

const postUrlEncoded = (fields) =>
  post(new URLSearchParams(fields), `${fields.length} fields, 0 bytes`, ['request.form', 'node:querystring']);

export const targets = {
  'form: 30 fields and a file of 2 kB': () => postMultipart(30, 2000, { required: 1.5, aim: 2 }),
};

export default {
  'form: 2 fields': () => postMultipart(2, 0),

  'form: 900 fields': () => postMultipart(900, 0),

  'form: a file of 500 kB': () => postMultipart(1, 500_000, { connections: 8 }),

  'form: a file of 16 MB, streamed': () => postMultipart(1, 16e6, { connections: 2 }, ['streamMultipart', 'busboy']),

  'form: a file of 16 MB, to the disk': () =>
    postMultipart(1, 16e6, { connections: 2, required: undefined }, ['readMultipart', 'busboy, to the disk']),

  'form: 30 fields, URL-encoded': () => postUrlEncoded(fieldsOf(30)),

  'form: 200 kB of text, URL-encoded': () => postUrlEncoded([['text', sampleText(200_000)]]),

  'JSON POST: 500 kB': () =>
    post(
      new Blob([JSON.stringify(Array.from({ length: 6400 }, sampleRecord))], { type: 'application/json' }),
      '6400 fields, 0 bytes',
      ['request.json', 'JSON.parse'],
      { connections: 8, required: undefined },
    ),
};
