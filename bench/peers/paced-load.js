// Sends requests at a fixed rate, and answers with the 99th percentile of their latency in microseconds. Each is
// timed from when it was due, so a server that stalls is charged for the requests that had to wait.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { randomHead } from '../support/browser-requests.js';

const CONNECTIONS = 64;
const REQUESTS = Array.from({ length: 1000 }, () => Buffer.from(randomHead()));
const ANSWER = /^HTTP\/1.1 200 .*Hello, world!$/s;

async function measure({ port, rate, seconds }) {
  const latencies = new Float64Array(Math.round(rate * seconds));
  const idle = [];
  let answered = 0;

  async function open() {
    const call = { socket: connect({ port, host: '127.0.0.1', noDelay: true }), dueAt: 0 };
    call.socket.on('data', (bytes) => {
      latencies[answered++] = performance.now() - call.dueAt;
      if (!ANSWER.test(bytes.toString('latin1'))) throw new Error(`Unexpected answer: ${bytes}`);
      idle.push(call);
    });
    call.socket.on('end', () => {
      throw new Error('The server closed a connection');
    });
    // A first request, so that accepting the connection is not measured.
    call.socket.write(REQUESTS[0]);
    await once(call.socket, 'data');
  }

  await Promise.all(Array.from({ length: CONNECTIONS }, open));
  answered = 0;
  const startedAt = performance.now();
  const dueAt = (index) => startedAt + (index * 1000) / rate;
  // Timers are too coarse for this, and the core has nothing else to do.
  for (let sent = 0; answered < latencies.length; await nextTurn()) {
    while (sent < latencies.length && idle.length > 0 && dueAt(sent) <= performance.now()) {
      const call = idle.shift();
      call.dueAt = dueAt(sent++);
      call.socket.write(REQUESTS[sent % REQUESTS.length]);
    }
  }
  for (const { socket } of idle) socket.destroy();
  return 1000 * latencies.sort()[Math.floor(latencies.length * 0.99)];
}

process.on('disconnect', () => process.exit());
process.on('message', async (order) => process.send(await measure(order)));
process.send({});
