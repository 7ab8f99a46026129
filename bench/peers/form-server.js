// Reads a form or a JSON array, on the stack that the first argument names. Answers with the number of fields and
// the bytes in files.
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { listenWithNode, listenWithPierhead, serveStack } from '../support/listen.js';

const receipt = (fields, bytes = 0) => `${fields} fields, ${bytes} bytes`;

const pierhead = (read) =>
  listenWithPierhead(async (request, response) => response.end(await read(request)), { onError() {} });

/** With events, which are faster than iterating the request. */
const nodeReadingText = (count) =>
  listenWithNode((request, response) => {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => response.end(receipt(count(Buffer.concat(chunks).toString()))));
  });

/** `takeFile` reads a file's stream, and calls back with its size. */
async function busboy(takeFile) {
  const { default: createParser } = await import('busboy');
  return listenWithNode((request, response) => {
    const fields = new Map();
    let [bytes, pending] = [0, 1];
    function onDone(size = 0) {
      bytes += size;
      if (--pending === 0) response.end(receipt(fields.size, bytes));
    }
    const parser = createParser({ headers: request.headers });
    parser.on('field', (name, value) => fields.set(name, value)).on('close', onDone);
    parser.on('file', (_name, file) => {
      pending++;
      takeFile(file, onDone, request);
    });
    request.pipe(parser);
  });
}

await serveStack({
  async readMultipart() {
    const { readMultipart } = await import('pierhead/handlers');
    return pierhead(async (request) => {
      const { fields, files } = await readMultipart(request);
      return receipt(fields.size, files[0]?.size);
    });
  },

  async streamMultipart() {
    const { streamMultipart } = await import('pierhead/handlers');
    return pierhead(async (request) => {
      const fields = new Map();
      let bytes = 0;
      for await (const part of streamMultipart(request)) {
        if (part.filename === undefined) fields.set(part.name, await part.text());
        else for await (const chunk of part.body) bytes += chunk.length;
      }
      return receipt(fields.size, bytes);
    });
  },

  busboy: () =>
    busboy((file, onDone) => {
      let size = 0;
      file.on('data', (chunk) => (size += chunk.length)).on('end', () => onDone(size));
    }),

  'busboy, to the disk': () =>
    busboy(async (file, onDone, request) => {
      const output = createWriteStream(join(tmpdir(), randomUUID()));
      request.on('error', (error) => output.destroy(error));
      await pipeline(file, output).catch(() => {});
      onDone(output.bytesWritten);
      await rm(output.path, { force: true });
    }),

  'request.form': () => pierhead(async (request) => receipt((await request.form()).size)),

  async 'node:querystring'() {
    const { parse } = await import('node:querystring');
    return nodeReadingText((text) => Object.keys(parse(text)).length);
  },

  'request.json': () => pierhead(async (request) => receipt((await request.json()).length)),

  'JSON.parse': () => nodeReadingText((text) => JSON.parse(text).length),
});
