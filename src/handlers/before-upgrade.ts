import type { ServerRequest } from '../server/index.js';

const TASKS = Symbol('beforeUpgrade');
type Task = () => Promise<unknown>;

/** For a handler that delays the response through a sink, which an upgrade does not pass through. */
export function addUpgradeTask({ attributes }: ServerRequest, task: Task): void {
  attributes.set(TASKS, [...((attributes.get(TASKS) as Task[] | undefined) ?? []), task]);
}

/** Await this before `response.upgrade()`, so that the session is stored and its cookie is in the handshake. */
export async function beforeUpgrade({ attributes }: ServerRequest): Promise<void> {
  for (const task of (attributes.get(TASKS) as Task[] | undefined) ?? []) await task();
}
