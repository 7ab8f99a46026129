import { Timeout } from './timeout.js';

const STEPS = 10;

/**
 * Settles as `answer` does, or rejects with the result of `onTimeout`. The time passes in steps, each in its own turn
 * of the event loop. A blocked loop therefore costs one step, and is not taken for a store that does not answer.
 */
export function withDeadline<Result>(
  answer: PromiseLike<Result>,
  timeout: number,
  onTimeout: () => Error,
): Promise<Result> {
  const step = Math.ceil(timeout / STEPS);
  let timeLeft = timeout;
  return new Promise((resolve, reject) => {
    const timer = new Timeout({
      onTimeout() {
        timeLeft -= step;
        if (timeLeft > 0) timer.schedule(Math.min(step, timeLeft));
        else reject(onTimeout());
      },
    });
    timer.schedule(step);
    Promise.resolve(answer)
      .then(resolve, reject)
      .then(() => timer.cancel());
  });
}
