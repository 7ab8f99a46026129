import { connect } from 'node:net';
import { PierheadError } from '../../base/errors.js';
import { reasonToSkip } from '../config/plan.js';
import type { Invocation } from '../config/settings.js';
import { readPlan } from '../serve/read-plan.js';
import { print } from '../terminal/output.js';
import { dropRecord, readRecords } from './records.js';
import { ANSWERS, STOP_HOST } from './stop-monitor.js';

/** Until the order is accepted. The drain after it has the server's own limit. */
const ANSWER_TIMEOUT = 15_000;
const MAX_ANSWER_LENGTH = 64 * 1024;

const failure = (message: string): Error => new PierheadError('ERR_STOP_FAILED', message);

export async function stopServers(invocation: Invocation): Promise<number> {
  const plan = await readPlan(invocation);
  const { stopPort, stopKey, cwd } = plan;
  const reason = reasonToSkip(plan, 'stop');
  if (reason) {
    print(reason);
    return 0;
  }
  if (stopPort) {
    const key = stopKey ?? readRecords(cwd).find(({ port }) => port === stopPort)?.key;
    if (key === undefined) throw failure(`No server with the stop port ${stopPort} was started here. Give --stop-key.`);
    if (!(await order(stopPort, key))) throw failure(`No server listens on the stop port ${stopPort}`);
    print('Stopped');
    return 0;
  }
  const outcomes = await Promise.allSettled(
    readRecords(cwd).map(async ({ pid, port, key }) => {
      const wasThere = await order(port, stopKey ?? key);
      if (wasThere) print(`Stopped process ${pid}`);
      else dropRecord(cwd, pid);
      return wasThere;
    }),
  );
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  if (outcomes.some((outcome) => outcome.status === 'fulfilled' && outcome.value)) return 0;
  throw failure(
    'No server that was started from this folder is running. For another, give --stop-port and --stop-key.',
  );
}

/** Resolves when the server has ended, or to false if there is none. */
async function order(port: number, key: string): Promise<boolean> {
  const socket = connect(port, STOP_HOST).setEncoding('utf8');
  const timer = setTimeout(() => socket.destroy(), ANSWER_TIMEOUT);
  let text = '';
  socket.write(`${key}\r\nstop\r\n`);
  try {
    for await (const more of socket) {
      text += more;
      if (text.startsWith(ANSWERS.accepted)) clearTimeout(timer);
      if (text.length > MAX_ANSWER_LENGTH) break;
    }
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code === 'ECONNREFUSED') return false;
  } finally {
    clearTimeout(timer);
  }
  const [answer, outcome = ''] = text.split('\r\n');
  if (answer === ANSWERS.refused)
    throw failure(`The stop key is wrong, so the server at the stop port ${port} goes on`);
  if (answer !== ANSWERS.accepted) throw failure(`What listens on port ${port} does not answer as a stop port does`);
  if (outcome === ANSWERS.stopped) return true;
  throw failure(`The server ended, but not cleanly: ${outcome.slice(ANSWERS.failed.length) || 'it was cut short'}`);
}
