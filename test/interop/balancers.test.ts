import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import http from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { forwarded } from 'pierhead/handlers';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, ROOT, RUN_SOURCE, scratchFolder, startProcess } from '../support/processes.js';
import { connectRaw } from '../support/raw-client.js';
import { startRedis } from '../support/redis.js';
import { startServer } from '../support/servers.js';

const VISITORS = 8;
const WAIT = { timeout: 60_000 };

/** The configuration that the manual shows, with loopback ports for its addresses. */
async function documented(language, front, [one, two]) {
  const page = await readFile(join(ROOT, 'docs/deployment.md'), 'utf8');
  const [, configuration] = new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, 'ms').exec(page);
  const local = configuration
    .replace(/(bind|listen) :?80\b/, `$1 127.0.0.1:${front}`)
    .replace('10.0.0.1:8080', `127.0.0.1:${one}`)
    .replace('10.0.0.2:8080', `127.0.0.1:${two}`);
  expect(local).not.toMatch(/10\.0\.0|[ :]80\b/);
  return local;
}

const whenListening = (port) =>
  expect.poll(() => connectRaw(port).then(({ socket }) => socket.destroy()), WAIT).toBeTruthy();

/**
 * Visitors that call without a pause and never retry, each from a loopback address of its own.
 * `check(answer, visitor)` throws for a wrong answer.
 */
function startLoad(port, method, check) {
  const load = { failures: [], answers: 0, isRunning: true };
  async function keepVisiting(address) {
    const agent = new http.Agent({ keepAlive: true, localAddress: address });
    const visitor = { address, visits: 0, cookie: '' };
    while (load.isRunning && load.failures.length < 10) {
      try {
        const options = { host: '127.0.0.1', port, agent, method, path: '/visits' };
        const [response] = await once(
          http.request({ ...options, headers: { cookie: visitor.cookie } }).end(),
          'response',
        );
        const body = await text(response);
        expect(response.statusCode, body).toBe(200);
        visitor.cookie ||= response.headers['set-cookie']?.[0].split(';')[0] ?? '';
        visitor.visits++;
        check(JSON.parse(body), visitor);
        load.answers++;
      } catch (error) {
        load.failures.push(error.message);
      }
    }
    agent.destroy();
  }
  const visitors = Array.from({ length: VISITORS }, (_, index) => keepVisiting(`127.0.0.${index + 2}`));
  load.stop = async () => {
    load.isRunning = false;
    await Promise.all(visitors);
  };
  load.until = async (isMet) => {
    await expect.poll(() => load.failures.length > 0 || isMet(), WAIT).toBe(true);
    expect(load.failures).toEqual([]);
  };
  onTestFinished(load.stop);
  return load;
}

test.each(['http', 'tcp'])(
  'behind HAProxy in %s mode, instances that share sessions restart in turn and lose nothing',
  { timeout: 180_000 },
  async (mode) => {
    const redis = await startRedis();
    const [front, ...ports] = [await freePort(), await freePort(), await freePort()];
    async function startInstance(port) {
      const env = { ...process.env, HOST: '127.0.0.1', PORT: port, REDIS_URL: redis.url, DRAIN_DELAY: 3000 };
      const instance = startProcess(process.execPath, [...RUN_SOURCE, 'examples/instance.ts'], { env });
      await instance.waitFor(/Listening/);
      return instance;
    }
    const instances = await Promise.all(ports.map(startInstance));

    // Without retries, HAProxy cannot cover for an instance.
    const file = join(await scratchFolder(), 'haproxy.cfg');
    const configuration = (await documented('haproxy', front, ports))
      .replace('mode http', `mode ${mode}`)
      .replace(/retries 3\s+option redispatch/, 'retries 0');
    expect(configuration).toContain('retries 0');
    await writeFile(file, `global\n  maxconn 200\n${configuration}`);
    const haproxy = startProcess('haproxy', ['-db', '-f', file]);
    await whenListening(front);

    const servedBy = new Map();
    const load = startLoad(front, 'POST', ({ count, client, pid }, visitor) => {
      expect([count, client]).toEqual([visitor.visits, visitor.address]);
      servedBy.set(pid, (servedBy.get(pid) ?? 0) + 1);
    });
    const hasServed = (instance) => servedBy.get(instance.child.pid) >= 100;
    await load.until(() => instances.every(hasServed));

    for (const [index, name] of ['one', 'two'].entries()) {
      instances[index].child.kill('SIGTERM');
      expect(await instances[index].closed).toEqual([0, null]);
      // The health check took it out, not a closed port.
      expect(haproxy.output).toMatch(new RegExp(`app/${name} is DOWN, reason: Layer7 wrong status, code: 503`));
      instances[index] = await startInstance(ports[index]);
      await haproxy.waitFor(new RegExp(`app/${name} is UP`));
    }
    const before = load.answers;
    await load.until(() => load.answers > before + 200);
    await load.stop();

    expect(load.failures).toEqual([]);
    // In tcp mode the last one gets no visitor, since none has a reason to connect again.
    expect(servedBy.size).toBeGreaterThanOrEqual(3);
    expect(await redis.command('DBSIZE')).toBe(`${VISITORS}`);
    console.log(`${mode}: ${load.answers} requests, ${servedBy.size} processes, no failure`);
  },
);

test('behind nginx, servers know the client and restart in turn without a failed GET', async () => {
  const [front, ...ports] = [await freePort(), await freePort(), await freePort()];
  const handler = forwarded({ trustedProxies: ['127.0.0.1'], headers: 'X-Forwarded' }, (request, response) =>
    response.json({
      client: request.connection.remoteAddress,
      origin: request.origin,
      port: request.connection.localPort,
    }),
  );
  const servers = await Promise.all(ports.map((port) => startServer({ port, handler })));

  const folder = await scratchFolder();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const site = (await documented('nginx', front, ports)).replace(/(server 127\S+);/g, '$1 fail_timeout=1s;');
  const main = 'daemon off; master_process off; pid nginx.pid; events {}';
  await writeFile(join(folder, 'nginx.conf'), `${main} http { access_log off; ${paths.join(' ')}\n${site} }`);
  startProcess('nginx', ['-p', folder, '-e', 'stderr', '-c', 'nginx.conf']);
  await whenListening(front);

  const answering = new Set();
  const load = startLoad(front, 'GET', ({ client, origin, port }, { address }) => {
    expect([client, origin]).toEqual([address, `http://127.0.0.1:${front}`]);
    answering.add(port);
  });
  for (const server of servers) {
    await load.until(() => answering.size === 2);
    await server.stop({ delay: 1000 });
    const before = load.answers;
    await load.until(() => load.answers > before + 50);
    answering.clear();
    await server.start();
  }
  await load.until(() => answering.size === 2);
});
