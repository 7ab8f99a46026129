import cluster from 'node:cluster';
import { once } from 'node:events';
import { type Message, onMessage, sendMessage } from './messages.js';
import { runProcess } from './run-process.js';
import { startAppServer } from './serve/app-server.js';
import { serve } from './serve/run.js';
import { setUp } from './serve/setup.js';
import { onStopSignal } from './serve/signals.js';
import { describeFailure } from './terminal/failure.js';
import { announce } from './terminal/output.js';

type Order<Kind> = Extract<Message, { pierhead: Kind }>;

/** The server of a `start`. */
async function serveInBackground({ invocation, isDetached }: Order<'serve'>): Promise<number> {
  // Nobody would learn of a server that became ready after its parent had gone.
  const abandon = (): never => process.exit(1);
  process.once('disconnect', abandon);
  const { service, notes, stopped, stop } = await serve(await setUp(invocation), isDetached);
  process.off('disconnect', abandon);
  if (!isDetached) process.once('disconnect', () => stop(false));
  announce(service.urls, notes);
  await sendMessage(process, { pierhead: 'ready', urls: service.urls, notes });
  return stopped;
}

async function work({ invocation, shared }: Order<'work'>): Promise<number> {
  const service = await startAppServer(await setUp(invocation), shared);
  await new Promise((resolve, reject) => {
    const stop = (isForced: boolean): unknown => service.stop(isForced).then(resolve, reject);
    onStopSignal(stop);
    onMessage(process, 'stop', ({ isForced }) => stop(isForced));
    onMessage(process, 'redeploy', () => service.redeploy());
    void sendMessage(process, { pierhead: 'ready', urls: service.urls, notes: [] });
  });
  // A socket that the primary is handing over at this moment goes back to it, where an exit would lose it.
  await Promise.all([once(process, 'disconnect'), cluster.worker?.disconnect()]);
  return 0;
}

runProcess(async () => {
  try {
    return await new Promise<number>((resolve) => {
      onMessage(process, 'serve', (order) => resolve(serveInBackground(order)));
      onMessage(process, 'work', (order) => resolve(work(order)));
      void sendMessage(process, { pierhead: 'waiting' });
    });
  } catch (thrown) {
    await sendMessage(process, { pierhead: 'failed', description: describeFailure(thrown) });
    return 1;
  }
});
