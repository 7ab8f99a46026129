import { PierheadError, TimeoutError } from '../../base/errors.js';
import { Channel } from '../ipc/channel.js';
import type { BackgroundApi } from '../ipc/protocol.js';
import { runProcess } from '../run-process.js';
import { serve } from '../serve/run.js';
import { Supervisor } from '../serve/supervisor.js';
import { describeFailure } from '../terminal/failure.js';
import { announce } from '../terminal/output.js';

/** The supervisor of a `start`. */
runProcess(
  () =>
    new Promise((exit) => {
      // Nobody would learn of a server that became ready after its parent had gone, or wants one that has failed.
      let onDisconnect = (): void => exit(1);
      process.once('disconnect', () => onDisconnect());
      const api: BackgroundApi = {
        async serve({ invocation, isDetached }) {
          try {
            const { urls, notes, stopped, stop } = await serve(await Supervisor.configure(invocation), isDetached);
            onDisconnect = () => isDetached || stop(false);
            void stopped.then(exit);
            announce({ urls, notes });
            return { urls, notes };
          } catch (thrown) {
            throw new PierheadError(
              thrown instanceof TimeoutError ? thrown.code : 'ERR_START_FAILED',
              describeFailure(thrown),
            );
          }
        },
      };
      new Channel(process, api);
    }),
);
