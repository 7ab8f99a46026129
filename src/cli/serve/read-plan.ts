import { isJsonFile } from '../config/config-file.js';
import { type Plan, planOf } from '../config/plan.js';
import { type Invocation, loadSettings, locateConfig } from '../config/settings.js';
import { CHILD_NODE_ARGS } from '../package-files.js';
import { Inputs } from '../watch/inputs.js';
import { AppProcess, launchOf } from './app-process.js';

/** For a process that serves no app itself. A config that is a module runs in another one, with the module hooks. */
export async function readPlan(invocation: Invocation): Promise<Plan> {
  const inputs = new Inputs();
  const [file] = locateConfig(invocation, inputs);
  if (file === undefined || isJsonFile(file)) return planOf(await loadSettings(invocation, inputs, async () => ({})));
  const reader = new AppProcess(launchOf({ cwd: invocation.cwd }, CHILD_NODE_ARGS));
  try {
    return await reader.call('configure', invocation);
  } finally {
    await reader.stop(0);
  }
}
