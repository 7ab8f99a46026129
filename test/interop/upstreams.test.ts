import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { upstreams } from 'pierhead';
import { describe, expect, test } from 'vitest';
import { HTTP1, times } from '../client/peers.js';
import { endpoints, sorted, statesOf, viaClient, WAYS } from '../client/upstreams/fleet.js';
import { listenTo } from '../support/channels.js';
import { freePort, RUN_SOURCE, run, scratchFolder, startProcess } from '../support/processes.js';

const WAIT = { timeout: 60_000 };
const [REQUESTS, CALLERS] = [600, 10];
const SHORT_TIMEOUT = 1500;

async function instance(port = 0) {
  const program = startProcess(process.execPath, ['test/interop/upstream-process.js', `${port}`]);
  const [url] = await program.waitFor(/http:\S+/);
  return Object.assign(program, { url });
}

const FAULTS = [
  { fault: 'killed', signal: 'SIGKILL' },
  { fault: 'hung', signal: 'SIGSTOP' },
  { fault: 'slow', signal: 'SIGUSR1' },
  { fault: 'answering 503', signal: 'SIGUSR2' },
];

describe.each(WAYS)('through $way', ({ via }) => {
  describe.each(FAULTS)('with one of three processes $fault', ({ signal }) => {
    async function failuresWith(client) {
      const instances = await times(3, () => instance());
      const { api, call } = await via(
        instances.map(({ url }) => url),
        { client },
      );
      let [sent, failures] = [0, 0];
      await times(CALLERS, async () => {
        while (sent < REQUESTS) {
          if (++sent === 60) instances[1].child.kill(signal);
          if ((await call()) === '!') failures++;
        }
      });
      expect(statesOf(api)).toBe('up down up');
      return failures;
    }

    test('at most 3% of 600 GETs fail', async () => {
      expect(await failuresWith({ timeout: SHORT_TIMEOUT })).toBeLessThanOrEqual(0.03 * REQUESTS);
    });

    test.each(['timeout', 'idleTimeout'])('none fails with one retry, and a short %s', async (option) => {
      expect(await failuresWith({ [option]: SHORT_TIMEOUT, retry: { limit: 1 } })).toBe(0);
    });
  });

  test('a rolling restart under POSTs loses none', async () => {
    const instances = await times(3, () => instance());
    const { api, call } = await via(
      instances.map(({ url }) => url),
      { healthCheck: { path: '/health', interval: 100 } },
    );
    const answers = new Set();
    let isRunning = true;
    const load = times(CALLERS, async () => {
      while (isRunning) answers.add(await call('/', { method: 'POST', body: 'order' }));
    });
    const pids = instances.map(({ child }) => `${child.pid}`);
    try {
      await expect.poll(() => answers.size, WAIT).toBe(3);
      for (const { child, closed, url } of instances) {
        child.kill('SIGTERM');
        await closed;
        pids.push(`${(await instance(new URL(url).port)).child.pid}`);
        await expect.poll(() => answers.has(pids.at(-1)), WAIT).toBe(true);
      }
    } finally {
      isRunning = false;
      await load;
    }
    expect([answers, statesOf(api)]).toEqual([new Set(pids), 'up up up']);
  });
});

test('consistent-hash agrees with another process', async () => {
  const servers = await endpoints();
  const { call } = viaClient(servers, { strategy: 'consistent-hash' });
  const script = `
    import { HttpClient, upstreams } from 'pierhead';
    const api = upstreams({ endpoints: process.argv.slice(1), strategy: 'consistent-hash', healthCheck: { path: '/' } });
    const client = new HttpClient({ origins: { 'http://api': { upstreams: api } } });
    for (let poolKey = 0; poolKey < 50; poolKey++) process.stdout.write(await (await client.request('http://api', { poolKey })).text());`;
  const urls = servers.map(({ url }) => url).reverse();
  // It ends with its client open: health checks keep no process alive.
  const { stdout } = await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', script, ...urls]);
  expect(stdout).toBe((await times(50, (poolKey) => call('/', { poolKey }))).join(''));
  expect(new Set(stdout).size).toBe(3);
});

describe('dnsmasq', () => {
  /** It knows only `hosts` and its arguments, and asks no other server. */
  async function startDns(hosts, ...records) {
    const [file, port] = [join(await scratchFolder(), 'hosts'), await freePort()];
    await writeFile(file, hosts);
    const program = startProcess('/usr/sbin/dnsmasq', [
      ...['--no-daemon', '--conf-file=/dev/null', '--no-resolv', '--no-hosts', '--local=/test/', '--local-ttl=1'],
      ...['--bind-interfaces', '--listen-address=127.0.0.1', `--port=${port}`, `--addn-hosts=${file}`, ...records],
    ]);
    await program.waitFor(/read .*hosts/);
    const setHosts = (text) => writeFile(file, text).then(() => program.child.kill('SIGHUP'));
    return { ...program, setHosts, dnsServers: [`127.0.0.1:${port}`] };
  }

  test.each(WAYS)('$way follows A records by their TTL, and keeps them when the server dies', async ({ via }) => {
    const { port, alsoOn } = await HTTP1.serve(({ socket }, response) => response.end(socket.localAddress.at(-1)));
    await Promise.all(['127.0.0.2', '127.0.0.3'].map(alsoOn));
    const { dnsServers, setHosts, child } = await startDns('127.0.0.1 api.test\n127.0.0.2 api.test\n');
    const { api, calls } = await via(undefined, {
      dns: `http://api.test:${port}`,
      dnsServers,
      refreshInterval: 600_000,
    });
    expect(sorted(await calls(4))).toBe('1122');
    await setHosts('127.0.0.2 api.test\n127.0.0.3 api.test\n');
    await expect.poll(async () => sorted(await calls(4)), WAIT).toBe('2233');
    const errors = listenTo('pierhead:upstreams:discovery:error', ({ upstreams }) => upstreams === api);
    child.kill('SIGKILL');
    await errors.at(0);
    expect(sorted(await calls(4))).toBe('2233');
  });

  test('AAAA records are endpoints too, and an unknown name is an error', async () => {
    const { dnsServers } = await startDns('127.0.0.1 api.test\n::1 api.test\n');
    const api = upstreams({ dns: 'http://api.test:8080', dnsServers });
    await api.refresh();
    expect(api.endpoints.map(({ id }) => id)).toEqual([
      'http://api.test:8080 at 127.0.0.1',
      'http://api.test:8080 at ::1',
    ]);
    await expect(upstreams({ dns: 'http://other.test', dnsServers }).refresh()).rejects.toMatchObject({
      code: 'ERR_DISCOVERY_FAILED',
      cause: { code: 'ENOTFOUND' },
    });
  });

  test('SRV records give ports, weights and backups', async () => {
    const [a, b, c] = await endpoints();
    const records = [`${a.port},0,3`, `${b.port},0,1`, `${c.port},5,0`].map(
      (rest) => `--srv-host=_http._tcp.api.test,node.test,${rest}`,
    );
    const { dnsServers } = await startDns('127.0.0.1 node.test\n', ...records);
    const { calls } = viaClient(undefined, { dns: 'http://_http._tcp.api.test', dnsServers });
    expect(sorted(await calls(8))).toBe('aaaaaabb');
    await Promise.all([a.stop(), b.stop()]);
    expect(await calls(2)).toBe('cc');
  });
});
