import { InvalidArgumentError, InvalidStateError, quote } from '../base/errors.js';
import { suggest } from '../base/options.js';
import type { LoginService } from '../handlers/security/index.js';

let services: ReadonlyMap<string, LoginService> | undefined;

export function provideLoginServices(named: ReadonlyMap<string, LoginService>): void {
  services = named;
}

/**
 * The login service that has this name under `loginServices` in the config, for an app that the command runs.
 *
 * @example
 * export default security({ users: loginService('Staff'), login: basicLogin(), constraints }, app);
 */
export function loginService(name: string): LoginService {
  const quoted = quote(String(name));
  if (!services)
    throw new InvalidStateError(`loginService(${quoted}) works only in an app that the pierhead command runs`);
  const service = services.get(name);
  if (!service) {
    const hint = suggest(String(name), [...services.keys()]);
    throw new InvalidArgumentError(`loginServices in the config has no ${quoted}. ${hint}`);
  }
  // Without its life cycle, which the command runs, however many handlers use it.
  return { login: (user, password) => service.login(user, password), find: (user) => service.find(user) };
}
