import { once } from 'node:events';
import { HttpClient, HttpCompliance, MetaData, registerHeadCheck } from 'pierhead';
import { describeViolation } from 'pierhead/constants';
import { createServer } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { importGenerated } from '../support/project-specs.js';
import { PROTOCOLS } from '../support/protocols.js';
import { startServer } from '../support/servers.js';

const compliance = {
  violations: [
    { name: 'NO_PILOT', description: 'The message names no pilot.' },
    { name: 'OLD_LENGTH', description: 'The length is given the old way.', framing: true },
  ],
  modes: [{ name: 'HARBOUR', allows: ['NO_PILOT', 'OLD_LENGTH'] }],
};
const lacksPilot = ({ fields }) => !fields.contains('pilot');
const hasOldLength = ({ fields }) => fields.contains('old-length') && 'Old-Length is present';
const register = (check) => onTestFinished(registerHeadCheck(check));
const ok = (_request, response) => response.end('ok');

async function setUp() {
  const generated = await importGenerated({ compliance });
  register({ violation: generated.ComplianceViolation.NO_PILOT, request: lacksPilot });
  return generated;
}

describe.each(PROTOCOLS)('a server on $name', ({ serve, version }) => {
  test.each([
    [undefined, false],
    ['SERVER_DEFAULT,NO_PILOT', true],
    ['HARBOUR', true],
    ['HARBOUR,-NO_PILOT', false],
    ['SERVER_DEFAULT,HARBOUR', true],
    ['*,-CASE_SENSITIVE_FIELD_NAME', true],
    ['0', false],
  ])('with the mode %s, the violation is reported with allowed: %s', async (mode, allowed) => {
    await setUp();
    const reports = [];
    const { request } = await serve({ handler: ok, compliance: mode, onViolation: (report) => reports.push(report) });
    const refusal = '400 Bad Request\nNO_PILOT: The message names no pilot.\n';
    expect((await request()).text).toBe(allowed ? 'ok' : refusal);
    expect((await request('/', { headers: { pilot: 'Ada' } })).text).toBe('ok');
    expect(reports).toEqual([{ violation: 'NO_PILOT', allowed, details: 'The message names no pilot.' }]);
  });

  test('a check in headChecks is for that server alone, and replaces a registered one', async () => {
    await importGenerated({ compliance });
    const own = await serve({ handler: ok, headChecks: [{ violation: 'NO_PILOT', status: 428, request: lacksPilot }] });
    const other = await serve(ok);
    const statuses = async () => [(await own.request()).status, (await other.request()).status];
    expect(await statuses()).toEqual([428, 200]);
    register({ violation: 'NO_PILOT', request: lacksPilot });
    expect(await statuses()).toEqual([428, 400]);
  });

  test('a check chooses the status, sees the whole head, and can be undone', async () => {
    await importGenerated({ compliance });
    const describeHead = (head) => `${head.method} ${head.target} ${head.version}`;
    const undo = registerHeadCheck({ violation: 'NO_PILOT', status: 428, request: describeHead });
    const { request } = await serve(ok);
    const refused = await request('/a?b', { body: 'unread' });
    undo();
    expect(refused).toMatchObject({ status: 428, text: expect.stringContaining(`POST /a?b ${version}`) });
    expect((await request()).status).toBe(200);
  });

  test.each([
    [() => JSON.parse('{'), 'JSON'],
    [() => Promise.reject(new Error('late')), 'not a promise'],
  ])('a faulty check lets no request through, and is reported', async (check, message) => {
    await importGenerated({ compliance });
    register({ violation: 'NO_PILOT', request: check });
    const errors = [];
    const { request } = await serve({ handler: ok, compliance: '*', onError: (error) => errors.push(error.message) });
    expect((await request()).status).toBe(500);
    expect(errors).toEqual([expect.stringContaining(message)]);
  });

  test('a violation of framing closes an HTTP/1.1 connection, from a check or a handler', async () => {
    await importGenerated({ compliance });
    register({ violation: 'OLD_LENGTH', request: hasOldLength });
    const handler = (request, response) => {
      if (request.path === '/late') request.checkViolation('OLD_LENGTH', 'in the content');
      response.end();
    };
    const { request } = await serve({ handler, compliance: 'HARBOUR' });
    const answers = [await request('/', { headers: { 'old-length': 1 } }), await request('/late'), await request()];
    const closes = version === 'HTTP/1.1';
    expect(answers.map(({ status, headers }) => [status, headers.connection === 'close'])).toEqual([
      [200, closes],
      [200, closes],
      [200, false],
    ]);
  });
});

test.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))(
  'pierhead/node runs the checks on $name',
  async ({ peerOf }) => {
    await setUp();
    const server = createServer({ protocols: ['http/1.1', 'h2c'] }, ok).listen(0, '127.0.0.1');
    onTestFinished(() => server.close().closeAllConnections());
    await once(server, 'listening');
    const { port } = server.address();
    const { request } = peerOf({ port, url: `http://127.0.0.1:${port}` });
    expect((await request()).status).toBe(400);
    expect((await request('/', { headers: { pilot: 'Ada' } })).text).toBe('ok');
  },
);

describe.each(['http/1.1', 'h2c'])('a client on %s', (protocol) => {
  async function connect(mode) {
    await importGenerated({ compliance });
    const server = await startServer((request, response) => {
      response.headers.addAll([...request.query]);
      response.end(`${request.connection.remotePort}`);
    });
    const reports = [];
    const onViolation = ({ violation, allowed }) => reports.push([violation, allowed]);
    const client = new HttpClient({ protocols: [protocol], compliance: mode });
    onTestFinished(() => client.close());
    return {
      reports,
      get: async (query = '') => (await client.request(`${server.url}/?${query}`, { onViolation })).text(),
    };
  }

  test('refuses a response, and goes on to the next request', async () => {
    const { get, reports } = await connect();
    register({ violation: 'NO_PILOT', response: lacksPilot });
    await expect(get()).rejects.toMatchObject({ code: 'ERR_BAD_MESSAGE', violation: 'NO_PILOT', status: 502 });
    expect(await get('pilot=Ada')).toMatch(/^\d+$/);
    expect(reports).toEqual([['NO_PILOT', false]]);
  });

  test('allows a violation of framing, and does not reuse an HTTP/1.1 connection after it', async () => {
    const { get, reports } = await connect('CLIENT_DEFAULT,HARBOUR');
    register({ violation: 'OLD_LENGTH', response: hasOldLength });
    const ports = [await get(), await get('old-length=1'), await get()];
    expect([ports[0] === ports[1], ports[1] === ports[2]]).toEqual([true, protocol === 'h2c']);
    expect(reports).toEqual([['OLD_LENGTH', true]]);
  });

  test('fails the request with what a check throws', async () => {
    const { get } = await connect();
    register({ violation: 'NO_PILOT', response: () => JSON.parse('{') });
    await expect(get()).rejects.toThrow(SyntaxError);
  });
});

test("a mode knows the project's names, and checks a head from a parser of one's own", async () => {
  const everything = HttpCompliance.from('*');
  expect(() => HttpCompliance.from('HARBOUR')).toThrow('Unknown compliance mode');
  const { ComplianceMode, ComplianceViolation } = await setUp();
  expect(everything.allows('NO_PILOT')).toBe(true);
  expect(HttpCompliance.from(ComplianceMode.HARBOUR).allowed).toEqual(['NO_PILOT', 'OLD_LENGTH']);
  expect(() => HttpCompliance.from('HARBOR')).toThrow('Did you mean "HARBOUR"?');
  expect(() => HttpCompliance.from('0,NO_PILO')).toThrow('Did you mean "NO_PILOT"?');
  expect(describeViolation(ComplianceViolation.NO_PILOT)).toBe('The message names no pilot.');
  expect(describeViolation('HTTP_0_9')).toBe('The request line has no HTTP version.');
  expect(() => HttpCompliance.from().checkHead(MetaData.request({ target: '/' }))).toThrow('NO_PILOT');
});

test.each([
  [{ violation: 'NO_PILO', request: lacksPilot }, 'Did you mean "NO_PILOT"?'],
  [{ violation: 'NO_PILOT', request: lacksPilot }, 'already registered'],
  [{ violation: 'OLD_LENGTH' }, 'needs a request or a response function'],
  [{ violation: 'OLD_LENGTH', request: lacksPilot, status: 200 }, 'from 400 to 599'],
])('a bad check is refused: %#', async (check, message) => {
  await setUp();
  expect(() => registerHeadCheck(check)).toThrow(message);
});

test('a check in headChecks is for that client alone, or that server of pierhead/node', async () => {
  await importGenerated({ compliance });
  const headChecks = [{ violation: 'NO_PILOT', request: lacksPilot, response: lacksPilot }];
  const server = createServer({ headChecks }, ok).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const [strict, plain] = [new HttpClient({ headChecks }), new HttpClient()];
  onTestFinished(async () => void (await Promise.all([strict.close(), plain.close(), once(server.close(), 'close')])));
  const url = `http://127.0.0.1:${server.address().port}`;
  const headers = { pilot: 'Ada' };
  await expect(strict.request(url, { headers })).rejects.toThrow('NO_PILOT');
  expect([(await plain.request(url, { headers })).status, (await plain.request(url)).status]).toEqual([200, 400]);
  expect(() => new HttpClient({ headChecks: [...headChecks, ...headChecks] })).toThrow('already registered');
  expect(() => createServer({ headChecks: [{ violation: 'NO_PILOTS' }] })).toThrow('Did you mean "NO_PILOT"?');
});
