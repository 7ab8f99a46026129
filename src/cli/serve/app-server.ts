import { noop } from '../../base/callback.js';
import { TimeoutError } from '../../base/errors.js';
import { encodePath } from '../../http/canonical-path.js';
import { Server } from '../../server/index.js';
import { Deployer } from '../deploy/deployer.js';
import { isRedeployable } from '../deploy/version.js';
import { describeFailure } from '../terminal/failure.js';
import { printError } from '../terminal/output.js';
import { connectorOptionsOf, type SharedOptions } from './connectors.js';
import type { Service } from './service.js';
import type { Setup } from './setup.js';

/** What the apps' own `stop()` gets, once the requests have had their time. */
export const APP_STOP_TIMEOUT = 10_000;

/** Serves the apps from this process. */
export async function startAppServer(
  { invocation, environment, sources, settings }: Setup,
  shared: SharedOptions,
): Promise<Service> {
  const connectors = connectorOptionsOf(settings, shared);
  const deployer = await Deployer.start(invocation, environment, settings, sources);
  const handler = { handle: deployer.handle, stop: () => stopInTime(deployer) };
  try {
    const server = new Server({ ...settings.server, compliance: settings.compliance, connectors, handler });
    await server.start();
    if (isRedeployable(settings)) surviveUncaughtErrors();
    return serviceOf(server, deployer);
  } catch (thrown) {
    await handler.stop().catch(noop);
    throw thrown;
  }
}

function serviceOf(server: Server, deployer: Deployer): Service {
  const paths = [...new Set(deployer.current.contextPaths)].map((path) => encodePath(path));
  return {
    urls: server.connectors.flatMap(({ url }) => paths.map((path) => url + path)),
    redeploy: () => void deployer.redeploy(),
    stop(isForced) {
      deployer.stopRedeploying();
      return server.stop({ timeout: isForced ? 0 : deployer.current.settings.stopTimeout });
    },
  };
}

function stopInTime(deployer: Deployer): Promise<void> {
  return new Promise((resolve, reject) => {
    const message = `The stop() of the app did not finish within ${APP_STOP_TIMEOUT} ms`;
    const timer = setTimeout(() => reject(new TimeoutError('ERR_STOP_TIMEOUT', message)), APP_STOP_TIMEOUT);
    deployer
      .stop()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

/** While an app is being written, the next save mends it. In production a crash stays a crash. */
function surviveUncaughtErrors(): void {
  process.on('uncaughtException', (thrown) => printError(`Uncaught: ${describeFailure(thrown)}`));
}
