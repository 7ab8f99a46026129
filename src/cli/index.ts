import type { StartedServer, StartOptions } from './background/start.js';

export { type AppConfig, type Config, type ConnectorConfig, defineConfig } from '../command-config.js';
export { loginService } from './login-services.js';
export type { StartedServer, StartOptions };

/**
 * Serves an app from a process of its own, as `pierhead start` does, and resolves once it is ready. The server ends
 * with this process at the latest. Resolves to `undefined` if `start` is skipped.
 *
 * @example
 * const server = await start({ app: 'src/app.ts', port: 0 });
 * await server?.stop();
 */
export async function start(options: StartOptions = {}): Promise<StartedServer | undefined> {
  return (await import('./background/start.js')).startFromCode(options);
}
