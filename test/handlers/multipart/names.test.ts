import { HttpClient } from 'pierhead';
import { streamMultipart } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeForm, ODD_FIELDS, ODD_FILES } from '../../support/form-names.js';
import { startServer } from '../../support/servers.js';
import { bytesOf, CLOSE, form, headers, part } from './bodies.js';

async function describeParts(request, response) {
  const entries = [];
  for await (const each of streamMultipart(request)) entries.push([each.name, each.filename ?? (await each.text())]);
  response.json(entries);
}

function clientRequest(url, options) {
  const client = new HttpClient();
  onTestFinished(() => client.close());
  return client.request(url, options);
}

describe.each([
  ["Node's fetch", fetch],
  ['HttpClient', clientRequest],
])('a form from %s arrives as it was sent', (_, send) => {
  const post = async (handler, body) => (await send((await startServer(handler)).url, { method: 'POST', body })).json();

  test.each([describeForm, describeParts])('as FormData, in %o', async (handler) => {
    const body = new FormData();
    for (const [name, value] of ODD_FIELDS) body.append(name, value);
    for (const [name, filename] of ODD_FILES) body.append(name, new Blob(['x']), filename);
    expect(await post(handler, body)).toEqual([...ODD_FIELDS, ...ODD_FILES]);
  });

  test('as URLSearchParams', async () => {
    expect(await post(describeForm, new URLSearchParams(ODD_FIELDS))).toEqual(ODD_FIELDS);
  });
});

test.each([
  ['Go', part('name="a\\"b\\\\c"', 'x'), 'a"b\\c'],
  [
    '.NET',
    '--b\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Disposition: form-data; name="=?utf-8?B?w6k=?="\r\n\r\nx\r\n',
    'é',
  ],
])('a name that %s has escaped is unescaped', async (_, content, name) => {
  const { url } = await startServer(describeForm);
  const response = await fetch(url, { method: 'POST', headers, body: bytesOf(content, CLOSE) });
  expect(await response.json()).toEqual([[name, 'x']]);
});

test("a file's text() drops its byte-order mark", async () => {
  const { url } = await startServer(async (request, response) => {
    for await (const each of streamMultipart(request)) response.json(await each.text());
  });
  const body = form(part('name=a; filename=a.csv', '\ufeffé'));
  expect(await (await fetch(url, { method: 'POST', headers, body })).json()).toBe('é');
});
