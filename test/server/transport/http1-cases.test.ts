import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { HTTP1_CASES } from '../../support/http1-cases.js';
import { connectRaw, splitResponses } from '../../support/raw-client.js';
import { echo, startServer } from '../../support/servers.js';

const PROBE = 'POST / HTTP/1.1\r\nHost: a.test\r\nContent-Length: 5\r\n\r\nprobe';
const FRAMING = /LENGTH|LF_|CHUNK|FIELD_NAME|MULTILINE/;

const DELIVERIES = {
  whole: (client, text) => client.send(text),
  async 'byte by byte'(client, text) {
    for (const byte of text) {
      if (!client.socket.writable) return;
      await client.send(byte);
      await nextTurn();
    }
  },
};

async function play(deliver, text, compliance, { count, closes }) {
  const reports = [];
  const server = await startServer({ compliance, handler: echo, onViolation: (report) => reports.push(report) });
  const client = await connectRaw(server.port);
  await deliver(client, text);
  if (closes) return { responses: splitResponses(await client.ended), reports };
  await client.send(PROBE);
  const responses = await client.responses(count + 1);
  expect(responses.pop()?.body).toBe('probe');
  return { responses, reports };
}

describe.each(Object.entries(DELIVERIES))('sent %s', (_, deliver) => {
  test.each(HTTP1_CASES)('$name', async ({ send, responses: expected, closes, tolerated }) => {
    const { responses, reports } = await play(deliver, send, undefined, { count: expected.length, closes });
    expect(responses).toMatchObject(expected);
    expect(reports).toMatchObject(tolerated ? [{ violation: tolerated.violation, allowed: false }] : []);
    if (tolerated) expect(responses[0].body).toContain(tolerated.violation);
  });

  test.each(HTTP1_CASES.filter((each) => each.tolerated))('$name, tolerated', async ({ send, tolerated }) => {
    const { violation, body } = tolerated;
    const closes = FRAMING.test(violation) || send.includes('Connection: close');
    const { responses, reports } = await play(deliver, send, `RFC9112,${violation}`, { count: 1, closes });
    expect(responses).toMatchObject([{ status: 200, body }]);
    expect(reports).toMatchObject([{ violation, allowed: true }]);
  });
});

describe('whatever else is allowed', () => {
  test.each(HTTP1_CASES.filter(({ responses }) => responses[0].status >= 400))('$name stays refused', async (each) => {
    const compliance = each.tolerated ? `*,-${each.tolerated.violation}` : '*';
    const { responses } = await play(DELIVERIES.whole, each.send, compliance, { closes: true });
    expect(responses).toMatchObject(each.responses);
  });
});
