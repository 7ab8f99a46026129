import { InvalidStateError, quote } from '../base/errors.js';
import type { LoginService } from '../handlers/security/index.js';
import type { StartedServer, StartOptions } from './background/start.js';

export { type AppConfig, type Config, type ConnectorConfig, defineConfig } from '../command-config.js';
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

/**
 * The login service that has this name under `loginServices` in the config, for an app that the command runs.
 *
 * @example
 * export default security({ users: loginService('Staff'), login: basicLogin(), constraints }, app);
 */
export function loginService(name: string): LoginService {
  // The command's loader gives each version of an app its own function in place of this one.
  throw new InvalidStateError(
    `loginService(${quote(String(name))}) works only in an app that the pierhead command runs`,
  );
}
