// A debugger is meant for the process that serves. Were its flag passed on as it is, the supervisor, the old version
// and the spare would all ask for its port.
import type { WorkerApi } from '../ipc/protocol.js';

const FLAG = /^--inspect(-brk|-wait)?(?:=(.+))?$/;
const DEFAULT_PORT = 9229;

const nodeOptions = (): string[] => process.env.NODE_OPTIONS?.split(' ') ?? [];

export const withoutInspector = (args: readonly string[]): string[] => args.filter((each) => !FLAG.test(each));

export function environmentWithoutInspector(): NodeJS.ProcessEnv {
  return {
    ...process.env,
    ...(process.env.NODE_OPTIONS && { NODE_OPTIONS: withoutInspector(nodeOptions()).join(' ') }),
  };
}

/** Where the worker with this index is to listen for a debugger, if anywhere. This process gives the port up. */
export function claimInspector(
  nodeArgs: readonly string[],
  index: number,
): Parameters<WorkerApi['inspect']>[0] | undefined {
  const flag = [...nodeOptions(), ...process.execArgv, ...nodeArgs].findLast((each) => FLAG.test(each));
  if (flag === undefined) return undefined;
  const [, waits, address = ''] = FLAG.exec(flag) as RegExpExecArray;
  const digits = /(?:^|:)(\d+)$/.exec(address);
  const port = digits ? Number(digits[1]) : DEFAULT_PORT;
  const host = address.slice(0, digits?.index).replace(/^\[|\]$/g, '') || undefined;
  process.getBuiltinModule('node:inspector').close();
  return { port: port && port + index, host, waits: waits !== undefined };
}
