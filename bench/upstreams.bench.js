import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HttpClient, upstreams } from 'pierhead';
import { Pool } from 'undici';
import { compare, SECONDS } from './support/compare.js';
import { proxyingTo, startNginx } from './support/nginx.js';
import { freePort, whenListening } from './support/ports.js';
import { benchPath, isInstalled, LOAD_CORE, startPeer, startProgram } from './support/processes.js';

const [REQUESTS, CALLERS, WARM_UP] = [600, 10, 600];
const TIMEOUT = 300;
const ALLOWED_FAILURES = [0.03 * REQUESTS, 0];

const FAULTS = {
  killed: ({ pid }) => process.kill(pid, 'SIGKILL'),
  hung: ({ pid }) => process.kill(pid, 'SIGSTOP'),
  slow: (endpoint) => endpoint.ask('slow'),
  503: (endpoint) => endpoint.ask('unavailable'),
};

/**
 * Each has the same timeout and retries, keeps its connections, and ejects after three failures. None checks actively.
 * nginx counts a 503 as a failure only if it may retry.
 */
const GATEWAYS = {
  pierhead: ({ port, ports, retries }) =>
    startProgram(process.execPath, [benchPath('peers/gateway.js'), port, TIMEOUT, retries, ...ports]),

  nginx({ port, ports, retries }) {
    const addresses = ports.map((each) => `127.0.0.1:${each} max_fails=3`);
    const location = `
      proxy_connect_timeout ${TIMEOUT}ms; proxy_read_timeout ${TIMEOUT}ms;
      proxy_next_upstream error timeout http_503; proxy_next_upstream_tries ${retries + 1};`;
    return startNginx({ port, ...proxyingTo(addresses, location) });
  },

  async haproxy({ port, ports, retries, folder }) {
    // `observe` needs `check`, whose interval is too long to matter here.
    const configuration = `
      global
        nbthread 1
        maxconn 256
      listen app
        mode http
        bind 127.0.0.1:${port}
        timeout client 10s
        timeout connect ${TIMEOUT}ms
        timeout server ${TIMEOUT}ms
        balance roundrobin
        retries ${retries}
        retry-on all-retryable-errors
        option redispatch 1
        default-server check inter 60s observe layer7 error-limit 3 on-error mark-down
        ${ports.map((each) => `server s${each} 127.0.0.1:${each}`).join('\n')}\n`;
    await writeFile(join(folder, 'haproxy.cfg'), configuration);
    return startProgram('haproxy', ['-f', join(folder, 'haproxy.cfg')]);
  },
};

async function load(pool, count) {
  const durations = [];
  let [sent, failures] = [0, 0];
  async function call() {
    const { statusCode, body } = await pool.request({ path: '/', method: 'GET' });
    await body.text();
    return statusCode === 200;
  }
  async function keepCalling() {
    while (sent++ < count) {
      const start = performance.now();
      if (!(await call().catch(() => false))) failures++;
      durations.push(performance.now() - start);
    }
  }
  await Promise.all(Array.from({ length: CALLERS }, keepCalling));
  return { failures, p99: durations.sort((a, b) => a - b)[Math.ceil(0.99 * count) - 1] };
}

const startEndpoint = () => startPeer('peers/sick-server.js', [], LOAD_CORE);

async function measure(name, fault, retries, healthy, folder) {
  const [sick, port] = await Promise.all([startEndpoint(), freePort()]);
  const gateway = await GATEWAYS[name]({ port, ports: [...healthy, sick].map((each) => each.port), retries, folder });
  const pool = new Pool(`http://127.0.0.1:${port}`, { connections: CALLERS });
  try {
    await whenListening(port);
    await load(pool, WARM_UP);
    await FAULTS[fault](sick);
    return await load(pool, REQUESTS);
  } finally {
    if (fault === 'hung') process.kill(sick.pid, 'SIGCONT');
    await Promise.all([pool.destroy(), gateway.stop(), sick.stop()]);
  }
}

/** Returns a function that measures the nanoseconds of one choice and its release, with eight requests under way. */
function choiceTimer(strategy, size) {
  const endpoints = Array.from({ length: size }, (_, index) => ({
    url: `http://host-${index}`,
    weight: 1 + (index % 3),
  }));
  // The choice alone, without the request that would hide its cost.
  const { fleet } = upstreams({ endpoints, strategy });
  const request = new HttpClient().newRequest('http://api/');
  const keys = Array.from({ length: 10_000 }, (_, index) => `user-${index}`);
  const [avoided, outcome] = [[], { duration: 1, failed: false, status: 200 }];
  const leases = keys.slice(0, 8).map((key) => fleet.acquire(request, key, avoided));
  return () => {
    const start = performance.now();
    let count = 0;
    while (performance.now() - start < SECONDS * 100) {
      for (const key of keys) {
        const slot = count++ % leases.length;
        fleet.release(leases[slot], outcome);
        leases[slot] = fleet.acquire(request, key, avoided);
      }
    }
    return ((performance.now() - start) * 1e6) / count;
  };
}

export default {
  async 'upstreams: failures in 600 GETs, and p99, with one of three endpoints sick'() {
    const names = Object.keys(GATEWAYS).filter((name) => name === 'pierhead' || isInstalled(name));
    const folder = await mkdtemp(join(tmpdir(), 'pierhead-bench-'));
    const healthy = await Promise.all([startEndpoint(), startEndpoint()]);
    console.log(`  ${''.padEnd(20)}${names.map((name) => name.padStart(22)).join('')}`);
    try {
      for (const retries of [0, 1]) {
        for (const fault of Object.keys(FAULTS)) {
          const results = [];
          for (const name of names) results.push(await measure(name, fault, retries, healthy, folder));
          const cells = results.map(({ failures, p99 }) => `${failures} failed, ${p99.toFixed(0)} ms`.padStart(22));
          const isMet = results[0].failures <= ALLOWED_FAILURES[retries];
          if (!isMet) process.exitCode = 1;
          const verdict = `required at most ${ALLOWED_FAILURES[retries]}: ${isMet ? 'met' : 'MISSED'}`;
          console.log(`  ${`${fault}, ${retries ? 'one' : 'no'} retry`.padEnd(20)}${cells.join('')}  ${verdict}`);
        }
      }
    } finally {
      await Promise.all([...healthy.map((each) => each.stop()), rm(folder, { recursive: true })]);
    }
  },

  async 'upstreams: choosing among 1,000 endpoints, and among 10'() {
    for (const strategy of ['round-robin', 'least-loaded', 'consistent-hash', 'lowest-latency', 'random']) {
      const peer = `${strategy}, 10`;
      const contenders = { [`${strategy}, 1,000`]: choiceTimer(strategy, 1000), [peer]: choiceTimer(strategy, 10) };
      for (const warmUp of Object.values(contenders)) warmUp();
      await compare({ contenders, peer, unit: 'ns', lowerIsBetter: true, required: 2 });
    }
  },
};
