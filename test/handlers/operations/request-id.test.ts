import { requestId, requestLog } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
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
