import { freePort, run, scratchFolder, startProcess } from './processes.js';

/**
 * Starts Debian's redis-server on loopback, until the test ends. `args` are further settings, and `password` is
 * required of clients. Gives `url`, `port`, and
 * - `command(...words)`: the output of redis-cli;
 * - `stop()` and `start()`: a shutdown that saves the data, and a start on the same port that loads it;
 * - `freeze()` and `thaw()`: connections stay open, and nothing answers.
 */
export async function startRedis({ args = [], password } = {}) {
  const [port, folder] = [await freePort(), await scratchFolder()];
  const settings = ['--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder, '--save', '3600 1', ...args];
  const login = password ? ['--no-auth-warning', '-a', password] : [];
  let program;
  const redis = {
    port,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    command: async (...words) =>
      (await run('redis-cli', ['-p', `${port}`, ...login, '--raw', ...words])).stdout.trimEnd(),
    async start() {
      program = startProcess('redis-server', [...settings, ...(password ? ['--requirepass', password] : [])]);
      await program.waitFor(/ready to accept connections/i);
    },
    async stop() {
      program.child.kill('SIGTERM');
      await program.closed;
    },
    freeze: () => program.child.kill('SIGSTOP'),
    thaw: () => program.child.kill('SIGCONT'),
  };
  await redis.start();
  return redis;
}
