import { requestId, requestLog } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

const show = (request, response) => response.end(`${request.requestId} ${request.headers.getAll('x-request-id')}`);
const UUID = /^[\da-f-]{36}$/;

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test.each([
    [{}, 'forged', UUID],
    [{ trustIncoming: true }, 'from-proxy', /^from-proxy$/],
    [{ trustIncoming: true }, 'a b', UUID],
    [{ trustIncoming: true }, 'a'.repeat(129), UUID],
    [{ generate: () => 'own' }, 'forged', /^own$/],
  ])('with %j and an incoming id', async (options, incoming, pattern) => {
    const { headers, text } = await (await serve(requestId(options, show))).request('/', {
      headers: { 'x-request-id': incoming },
    });
    const id = headers['x-request-id'];
    expect([id, text]).toEqual([expect.stringMatching(pattern), `${id} ${id}`]);
  });

  test('the id reaches an error page, and a log on either side', async () => {
    const [outer, inner] = [deferred(), deferred()];
    const logged = requestLog({ format: 'json', output: inner.resolve }, () => false);
    const { request } = await serve(requestLog({ output: outer.resolve }, requestId({ header: 'Trace' }, logged)));
    const { status, headers } = await request();
    expect([status, headers.trace]).toEqual([404, expect.stringMatching(UUID)]);
    expect([JSON.parse(await inner).requestId, (await outer).split(' ').at(-1)]).toEqual([
      headers.trace,
      `"${headers.trace}"`,
    ]);
  });
});

describe.each(PROTOCOLS)('over $name, an error and its log line share an id', ({ serve }) => {
  const fail = () => {
    throw new Error('Aground');
  };

  test.each([
    ['that requestId() made', (log) => log(requestId({}, fail)), /^[\da-f-]{36}$/],
    ['that the server made', (log) => log(fail), /^\d+-\d+$/],
  ])('%s', async (_name, build, form) => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => printed.mockRestore());
    let output;
    const line = new Promise((resolve) => {
      output = resolve;
    });
    const { request } = await serve({ handler: build((next) => requestLog({ output }, next)), onError: undefined });
    await request('/a');
    const [, id] = /"([^"]+)"$/.exec(await line);
    expect(id).toMatch(form);
    expect(printed.mock.calls[0][1]).toBe(`Request ${id}: GET "/a" failed:`);
  });
});
