import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { compress, readMultipart, streamMultipart } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { RUN_SOURCE, run } from '../../support/processes.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';
import { bytesOf, CLOSE, form, headers, latin1, part } from './bodies.js';

const MIB = 1024 * 1024;
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const filesUnder = (folder) => readdirSync(folder, { recursive: true }).filter((name) => /[/\\]/.test(name));
const emptied = (folder) => expect.poll(() => readdirSync(folder), { timeout: 20_000 }).toEqual([]);

const report = (options) => async (request, response) => {
  const { fields, files } = await readMultipart(request, options);
  const described = files.map(async (file) => [file.name, file.filename, file.size, digest(await file.bytes())]);
  response.json({ fields: [...fields], files: await Promise.all(described) });
};

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  async function uploadTo(handler, serverOptions) {
    const served = await serve({ handler, ...serverOptions });
    const post = (body, more) => served.request('/', { body, headers: { ...headers, ...more } });
    const begin = (start, more) => {
      const call = served.open({ method: 'POST', headers: { ...headers, ...more } });
      if (start) call.upload.write(bytesOf(start));
      return call;
    };
    return { ...served, post, begin, read: async (...args) => JSON.parse((await post(...args)).text) };
  }

  test("reads what Node's FormData writes", async () => {
    const data = new FormData();
    const names = ['a b.txt', 'Résumé 日本語😀.pdf', '100%.txt', 'a%20b', 'say "hi"; x=1.txt', ' edge '];
    const contents = names.map((_name, index) => randomBytes(index === 1 ? 3 * MIB : index));
    data.append('tag', 'é\r\nü');
    data.append('tag', '');
    data.append('__proto__', 'x');
    data.append('a"b\\', 'y');
    for (const [index, name] of names.entries()) data.append('größe', new Blob([contents[index]]), name);
    const encoded = new Response(data);
    const { read } = await uploadTo(report());
    const type = { 'content-type': encoded.headers.get('content-type') };
    expect(await read(Buffer.from(await encoded.arrayBuffer()), type)).toEqual({
      fields: [...data].slice(0, 4),
      files: names.map((name, index) => ['größe', name, contents[index].length, digest(contents[index])]),
    });
  });

  test('reads a preamble, an epilogue, a byte-order mark and an empty form', async () => {
    const { read } = await uploadTo(report());
    const field = part('name=a', '1');
    const bodies = [
      ['A preamble\r\n\r\n', field, CLOSE, 'An epilogue\r\n--b\r\n'],
      ['\r\n', field, '--b--'],
      ['\ufeff', field, CLOSE],
      [field, part('name="f"; filename=""', '', 'Content-Type: application/octet-stream\r\n'), CLOSE],
    ];
    for (const body of bodies) expect(await read(bytesOf(body))).toEqual({ fields: [['a', '1']], files: [] });
    expect(await read(CLOSE)).toEqual({ fields: [], files: [] });
    const quoted = { 'content-type': 'Multipart/Form-Data; charset=utf-8; Boundary="b"' };
    expect((await read(form(field), quoted)).fields).toEqual([['a', '1']]);
  });

  test('reads file names as clients write them', async () => {
    const { read } = await uploadTo(report());
    const cases = [
      [`filename*=UTF-8''%E2%82%AC%20100%25.txt; filename="EUR.txt"`, '€ 100%.txt'],
      [`filename="cafe"; filename*=iso-8859-1'fr'caf%E9`, 'café'],
      ['filename="=?utf-8?B?Y2Fmw6k=?="', 'café'],
      ['filename=plain.txt;', 'plain.txt'],
      ['filename=voilà', 'voilà'],
      ['FILENAME = "a \\"b\\"; c.txt"', 'a "b"; c.txt'],
      ['filename="C:\\Users\\me\\new.txt"', 'new.txt'],
      ['filename="../../a.txt"', 'a.txt'],
      [`filename*=utf-8''..%2F.%00.`, ''],
      ['filename="a%0D%0Ab"', 'ab'],
    ];
    const { files } = await read(form(cases.map(([parameter]) => part(`name="f"; ${parameter}`, 'x'))));
    expect(files.map(([, filename]) => filename)).toEqual(cases.map(([, filename]) => filename));
  });

  test('decodes text by its mark, its charset, the _charset_ field or the option', async () => {
    const { read } = await uploadTo(report());
    const { fields, files } = await read(
      form(
        part('name=before', latin1('\x80')),
        part('name=_charset_', 'windows-1252'),
        part('name=marked', '\ufeff€'),
        part('name=wide', Buffer.from('\ufeff€', 'utf16le')),
        part('name=own', latin1('\xa4'), 'Content-Type: text/plain; charset=ISO-8859-15\r\n'),
        part(latin1('name=f; filename="\x80"'), 'x'),
      ),
    );
    expect([...fields.map(([, value]) => value), files[0][1]]).toEqual(['€', 'windows-1252', '\ufeff€', '€', '€', '€']);
    const legacy = await uploadTo(report({ charset: 'Shift_JIS' }));
    expect((await legacy.read(form(part(latin1('name="\x95\x5c"'), latin1('\x93\xfa'))))).fields).toEqual([
      ['表', '日'],
    ]);
  });

  test('names what is wrong', async () => {
    const { post } = await uploadTo(report({ maxParts: 3, maxPartSize: 2000, maxSize: 50_000 }), {
      maxBodySize: 3000,
      compliance: 'RFC9112',
    });
    const good = form(part('name=a', '1'));
    const long = part('name=a', 'x'.repeat(2000));
    const cases = [
      [415, 'but it is "application/json"', good, { 'content-type': 'application/json' }],
      [415, 'Content-Encoding', good, { 'content-encoding': 'gzip' }],
      [400, 'has no boundary', good, { 'content-type': 'multipart/form-data' }],
      [400, '1 to 250', good, { 'content-type': `multipart/form-data; boundary=${'b'.repeat(300)}` }],
      [400, 'without the boundary "--c"', good, { 'content-type': 'multipart/form-data; boundary=c' }],
      [400, 'without the boundary', ''],
      [400, 'without the boundary "--b--"', good.subarray(0, -4)],
      [400, 'without the boundary "--b--"', good.subarray(0, 20)],
      [400, 'CRLF', `${good}`.replaceAll('\r', '')],
      [400, 'does not begin a line', bytesOf('  ', good)],
      [400, 'UTF-16', Buffer.from(`\ufeff${good}`, 'utf16le')],
      [400, 'text after the boundary', `${good}`.replace('--b', '--b x')],
      [400, 'no empty line', form('--b\r\nContent-Disposition: form-data; name=a\r\n')],
      [400, 'no Content-Disposition', form('--b\r\nA: b\r\n\r\nx\r\n')],
      [400, 'must be like', form(part('filename="a"'))],
      [400, 'must be like', form(part('name=a; filename="a'))],
      [400, 'malformed', form(part('name=a', '', 'A: \0\r\n'))],
      [400, 'base64', form(part('name=a', 'eA==', 'Content-Transfer-Encoding: base64\r\n'))],
      [400, 'The part "a" is not valid UTF-8', form(part('name=a', latin1('caf\xe9')))],
      [400, 'The filename "café" is not valid UTF-8', form(part(latin1('name=a; filename="caf\xe9"')))],
      [415, 'klingon', form(part('name=a', 'x', 'Content-Type: text/plain; charset=klingon\r\n'))],
      [413, 'maxParts (3)', form(Array(4).fill(part('name=a')))],
      [413, 'maxPartSize (2000', form(part('name=a; filename=a', 'x'.repeat(2001)))],
      [413, 'maxBodySize (3000', form(long, long)],
      [413, 'maxHeaderSize', form(part(`name="${'a'.repeat(40_000)}"`))],
      [413, 'maxSize (50000', bytesOf(good, 'x'.repeat(50_000))],
    ];
    for (const [status, cause, body, more] of cases) {
      expect(await post(body, more)).toMatchObject({ status, text: expect.stringContaining(cause) });
    }
    expect((await post(form(long, part('name=b'), part('name=c')))).status).toBe(200);
  });

  test('has the default limits, and refuses an announced size before the upload', async () => {
    const { post, begin } = await uploadTo(report());
    expect((await post(form(Array(1000).fill(part('name=a'))))).status).toBe(200);
    expect((await post(form(Array(1001).fill(part('name=a'))))).status).toBe(413);
    const call = begin(undefined, { 'content-length': 1024 * MIB + 1, expect: '100-continue' });
    expect([(await call.response).status, call.interims]).toEqual([413, []]);
  });

  test('counts the size after decoding', async () => {
    const { post } = await uploadTo(compress({}, report({ maxSize: 10_000 })));
    const send = (size) => post(gzipSync(form(part('name=a', 'x'.repeat(size)))), { 'content-encoding': 'gzip' });
    expect([(await send(9000)).status, (await send(11_000)).status]).toEqual([200, 413]);
  });

  test('keeps large files, and those past the memory for all, on the disk until the exchange ends', async () => {
    const [tempFolder, kept] = [fileTree(), fileTree()];
    const contents = [MIB, MIB + 1, MIB, 10, 0].map((size) => randomBytes(size));
    let late;
    const handler = async (request, response) => {
      const { files } = await readMultipart(request, { tempFolder });
      const onDisk = filesUnder(tempFolder).map((name) => readFileSync(join(tempFolder, name)).length);
      for (const file of files) for (const copy of 'ab') await file.saveTo(join(kept, copy + file.filename));
      const streamed = await Promise.all(files.map(async (file) => digest(await buffer(file.body))));
      late = (await readMultipart(request)).files;
      response.json({ onDisk, streamed });
    };
    const { read } = await uploadTo(handler, { maxBodySize: 1.5 * MIB });
    const answer = await read(form(contents.map((content, index) => part(`name=f; filename=${index}`, content))));
    expect(answer).toEqual({ onDisk: [MIB + 1, MIB], streamed: contents.map(digest) });
    await emptied(tempFolder);
    const saved = readdirSync(kept).map((name) => digest(readFileSync(join(kept, name))));
    expect(saved).toEqual([...contents, ...contents].map(digest));
    for (const file of late) await expect(file.bytes()).rejects.toThrow(/before response.end/);
  });

  const ENDINGS = {
    'the handler throws': { finish: true, act: () => Promise.reject(new Error('failed')) },
    'the handler declines': { finish: true, act: () => false },
    'the handler aborts': { finish: true, act: (response) => response.abort() },
    'the handler never answers': { finish: true, idleTimeout: 300 },
    'the client leaves halfway': { interrupt: ({ call }) => call.cancel() },
    'the client stalls': { idleTimeout: 300 },
    'the content is cut short': { interrupt: ({ call }) => call.upload.end() },
    'a limit is passed': { interrupt: ({ call }) => call.upload.write(Buffer.alloc(20_000)) },
    'the handler answers early': { interrupt: ({ response }) => response.end() },
    'the server stops': { interrupt: ({ server }) => server.stop({ timeout: 0 }) },
  };

  test.each(Object.entries(ENDINGS))('removes temporary files when %s', async (_name, ending) => {
    const tempFolder = fileTree();
    const handled = deferred();
    const isSpilled = deferred();
    const handler = async (request, response) => {
      // However slow the machine, the timeout waits until the file has been seen.
      let isFatal = false;
      isSpilled.then(() => (isFatal = true));
      request.addIdleTimeoutListener(() => isFatal);
      handled.resolve(response);
      await readMultipart(request, { tempFolder, maxMemoryFileSize: 10, maxSize: 10_000 });
      return ending.act?.(response);
    };
    const { begin, server } = await uploadTo(handler, { onError() {}, idleTimeout: ending.idleTimeout });
    const call = begin(part('name=f; filename=f', 'x'.repeat(1000)));
    await expect.poll(() => filesUnder(tempFolder), { timeout: 20_000, interval: 5 }).toHaveLength(1);
    isSpilled.resolve();
    if (ending.finish) call.upload.end(CLOSE);
    await ending.interrupt?.({ call, server, response: await handled });
    await emptied(tempFolder);
  });

  test('answers 500 when there is no folder for temporary files, and recovers once there is', async () => {
    const reported = deferred();
    const tempFolder = join(fileTree(), 'missing');
    const handler = report({ tempFolder, maxMemoryFileSize: 0 });
    const { post } = await uploadTo(handler, { onError: reported.resolve });
    expect((await post(form(part('name=f; filename=f', 'x')))).status).toBe(500);
    expect((await reported).message).toMatch(/ENOENT.*missing/);
    mkdirSync(tempFolder);
    expect((await post(form(part('name=f; filename=f', 'x')))).status).toBe(200);
  });

  test('streams each part as it arrives, and passes over those that are not read', async () => {
    const first = deferred();
    const { begin } = await uploadTo(async (request, response) => {
      const seen = [];
      let skipped;
      for await (const each of streamMultipart(request)) {
        seen.push(each.name, each.contentType);
        if (each.name === 'skipped') skipped = each;
        else if (each.filename === undefined) seen.push(await each.text());
        else for await (const bytes of each.body) first.resolve(`${bytes}`);
      }
      response.json([...seen, await skipped.bytes().catch((error) => error.message)]);
    });
    const call = begin(part('name=f; filename=f', 'x', 'Content-Type: a/b\r\n').slice(0, -1));
    expect(await first).toBe('x');
    call.upload.end(form('\r\n', part('name=skipped', Buffer.alloc(MIB)), part('name=t', 'é')));
    expect(JSON.parse(await buffer((await call.response).body))).toEqual([
      ...['f', 'a/b', 'skipped', 'text/plain', 't', 'text/plain', 'é'],
      expect.stringContaining('was skipped'),
    ]);
  });

  test('reads hundreds of fields, whatever their heads and values straddle', async () => {
    const fields = Array.from({ length: 600 }, (_, index) => [`n${'x'.repeat(index % 97)}`, 'é'.repeat(index)]);
    fields.splice(300, 0, ['long'.repeat(1500), '']);
    const { read } = await uploadTo(report());
    expect(await read(form(fields.map(([name, value]) => part(`name="${name}"`, value))))).toEqual({
      fields,
      files: [],
    });
  });

  test('a read that is pending when the loop moves on fails, and takes nothing from the next part', async () => {
    const isPending = deferred();
    const { begin } = await uploadTo(async (request, response) => {
      const results = [];
      for await (const each of streamMultipart(request)) {
        if (each.name === 'a') isPending.resolve(results.push(each.text().catch((error) => error.message)));
        else results.push(await each.text(), each.headers.get('content-disposition'));
      }
      response.json(await Promise.all(results));
    });
    const call = begin(part('name="a"', 'x').slice(0, -1));
    await isPending;
    call.upload.end(form('\r\n', part('name="b"', 'two')));
    const results = JSON.parse(await buffer((await call.response).body));
    expect(results).toEqual([expect.stringContaining('was skipped'), 'two', 'form-data; name="b"']);
  });

  test('a streamed part that is cut short fails, and the loop can be left early', async () => {
    const { post } = await uploadTo(async (request, response) => {
      for await (const each of streamMultipart(request)) return response.end(await each.text());
    });
    expect((await post(bytesOf(part('name=a', 'half')))).status).toBe(400);
    expect((await post(form(part('name=a', 'one'), part('name=b', Buffer.alloc(100_000))))).text).toBe('one');
  });
});

test('content that looks like a boundary survives, wherever the chunks are cut', async () => {
  let chunks;
  const { request } = await PROTOCOLS[0].serve((request, response) => {
    const content = { read: () => ({ bytes: chunks.shift(), last: chunks.length === 0 }), demand() {}, fail() {} };
    return report()(request.wrap({ content }), response);
  });
  const text = fc.array(fc.constantFrom('\r', '\n', '\r\n', '-', '\r\n--', '\r\n--bou', '--bound', 'x'));
  const value = text.map((pieces) => pieces.join('')).filter((each) => !`\r\n${each}`.includes('\r\n--bound'));
  const sizes = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });
  const property = fc.asyncProperty(fc.array(value), sizes, async (values, sizes) => {
    const parts = values.map((each) => `--bound\r\nContent-Disposition: form-data; name=a\r\n\r\n${each}\r\n`);
    const body = Buffer.from(`\ufeff${parts.join('')}--bound--\r\nepilogue`);
    chunks = [];
    for (let at = 0; at < body.length; at += chunks.at(-1).length) {
      chunks.push(body.subarray(at, at + sizes[chunks.length % sizes.length]));
    }
    const { text } = await request('/', { headers: { 'content-type': 'multipart/form-data; boundary=bound' } });
    expect(text).toBe(JSON.stringify({ fields: values.map((each) => ['a', each]), files: [] }));
  });
  await fc.assert(property, { numRuns: 300 });
});

test('removes temporary files when the process exits', async () => {
  const tempFolder = fileTree();
  const { stdout } = await run(process.execPath, [
    ...RUN_SOURCE,
    'test/handlers/multipart/exit-in-upload.ts',
    tempFolder,
  ]);
  expect([stdout, readdirSync(tempFolder)]).toEqual(['1\n', []]);
});

test('refuses bad options', () => {
  expect(() => readMultipart({}, { maxsize: 1 })).toThrow(/Did you mean "maxSize"/);
  expect(() => streamMultipart({}, { tempFolder: '.' })).toThrow(/no option "tempFolder"/);
});

test.skipIf(process.platform === 'win32')('uploads and their removal recover after descriptors ran out', async () => {
  const script = [process.execPath, ...RUN_SOURCE, 'test/handlers/multipart/descriptors-run-out.ts', fileTree()];
  const { stdout } = await run('sh', ['-c', 'ulimit -n 512 && exec "$@"', 'sh', ...script]);
  expect(stdout).toBe('500 EMFILE\n200 EMFILE\n200\n0\n');
});
