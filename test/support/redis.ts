import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { freePort, run, scratchFolder, startProcess } from './processes.js';

/**
 * Starts Debian's redis-server on loopback, until the test ends. `args` are further settings, and `password` is
 * required of clients. Gives `url`, `port`, and
 * - `command(...words)`: the output of redis-cli;
 * - `stop()` and `start()`: a shutdown that saves the data, and a start on the same port that loads it;
 * - `kill()`: a crash;
 * - `freeze()` and `thaw()`: connections stay open, and nothing answers.
 */
export async function startRedis({ args = [], password, sentinelConfig } = {}) {
  const [port, folder] = [await freePort(), await scratchFolder()];
  const config = join(folder, 'redis.conf');
  await writeFile(config, sentinelConfig ?? 'save 3600 1');
  const mode = sentinelConfig ? ['--sentinel'] : [];
  const settings = [config, ...mode, '--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder, ...args];
  const login = password ? ['--no-auth-warning', '-a', password] : [];
  let program;
  const redis = {
    port,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    command: async (...words) =>
      (await run('redis-cli', ['-p', `${port}`, ...login, '--raw', ...words])).stdout.trimEnd(),
    async start() {
      program = startProcess('redis-server', [...settings, ...(password ? ['--requirepass', password] : [])]);
      await program.waitFor(/ready to accept connections|\+monitor/i);
    },
    async stop() {
      program.child.kill('SIGTERM');
      await program.closed;
    },
    async kill() {
      program.child.kill('SIGKILL');
      await program.closed;
    },
    freeze: () => program.child.kill('SIGSTOP'),
    thaw: () => program.child.kill('SIGCONT'),
  };
  await redis.start();
  return redis;
}

export const eventually = (check) => vi.waitFor(check, { timeout: 45_000, interval: 100 });

const several = (count, start) => Promise.all(Array.from({ length: count }, start));
const replicationArgs = (password) => [
  '--repl-diskless-sync-delay',
  '0',
  ...(password ? ['--masterauth', password] : []),
];

/** Resolves once `replica` has all that `primary` has now. */
export async function replicated(primary, replica) {
  const offsetOf = async (node) =>
    Number(/master_repl_offset:(\d+)/.exec(await node.command('INFO', 'replication'))[1]);
  const offset = await offsetOf(primary);
  await eventually(async () => {
    expect(await replica.command('INFO', 'replication')).toContain('master_link_status:up');
    expect(await offsetOf(replica)).toBeGreaterThanOrEqual(offset);
  });
}

/** A primary, a replica and three sentinels, with two passwords. `options` leads Pierhead to them. */
export async function startSentinels() {
  const [name, password] = ['shop', 'of-the-primary'];
  const args = replicationArgs(password);
  const primary = await startRedis({ password, args });
  const replica = await startRedis({ password, args: [...args, '--replicaof', '127.0.0.1', `${primary.port}`] });
  await replicated(primary, replica);
  const sentinelConfig = [
    `sentinel monitor ${name} 127.0.0.1 ${primary.port} 2`,
    `sentinel auth-pass ${name} ${password}`,
    `sentinel down-after-milliseconds ${name} 1500`,
    `sentinel failover-timeout ${name} 3000`,
  ].join('\n');
  const sentinels = await several(3, () => startRedis({ password: 'of-the-sentinels', sentinelConfig }));
  for (const { command } of sentinels) {
    await eventually(async () =>
      expect(await command('SENTINEL', 'MASTER', name)).toMatch(/num-slaves\s1\snum-other-sentinels\s2/),
    );
  }
  /** Resolves once every sentinel names the replica as the primary. */
  async function switched() {
    for (const { command } of sentinels) {
      await eventually(async () =>
        expect(await command('SENTINEL', 'MASTER', name)).toContain(`port\n${replica.port}`),
      );
    }
  }
  const options = { sentinel: { name, password, urls: sentinels.map(({ url }) => url) } };
  return { primary, replica, sentinels, switched, options };
}

/** Three primaries, and with `hasReplica` a replica of the first. `options` names only the first. */
export async function startCluster({ hasReplica = false } = {}) {
  const password = 'of-the-cluster';
  const nodes = await several(hasReplica ? 4 : 3, async () => {
    const busPort = `${await freePort()}`;
    const args = ['--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-node-timeout', '2000'];
    const node = await startRedis({ password, args: [...args, ...replicationArgs(password)] });
    return { ...node, busPort, id: await node.command('CLUSTER', 'MYID') };
  });
  const [first, , , replica] = nodes;
  const primaries = nodes.slice(0, 3);
  for (const [index, { command }] of primaries.entries()) {
    await command('CLUSTER', 'ADDSLOTSRANGE', `${index * 5462}`, `${Math.min(index * 5462 + 5461, 16383)}`);
    for (const { port, busPort } of nodes.slice(index + 1))
      await command('CLUSTER', 'MEET', '127.0.0.1', `${port}`, busPort);
  }
  if (replica) {
    await eventually(async () => expect(await replica.command('CLUSTER', 'REPLICATE', first.id)).toBe('OK'));
    await replicated(first, replica);
  }
  for (const { command } of nodes) {
    await eventually(async () => {
      expect(await command('CLUSTER', 'INFO')).toContain('cluster_state:ok');
      if (replica) expect(await command('CLUSTER', 'NODES')).toContain(`slave ${first.id}`);
    });
  }
  return { primaries, replica, options: { cluster: { urls: [first.url] } } };
}
