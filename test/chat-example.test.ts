import { expect, test } from 'vitest';
import { RUN_SOURCE, startProcess } from './support/processes.js';

test('the chat example delivers a message to every poll', async () => {
  const chat = startProcess(process.execPath, [...RUN_SOURCE, 'examples/chat.ts'], {
    env: { ...process.env, PORT: '0' },
  });
  const [url] = await chat.waitFor(/http:\S+(?=\n)/);
  const poll = async (after) => (await fetch(new URL(`messages?after=${after}`, url))).json();
  const post = (fields) => fetch(new URL('messages', url), { method: 'POST', body: new URLSearchParams(fields) });

  const polls = [poll(0), poll(0)];
  expect((await post({ name: 'Zoë' })).status).toBe(400);
  await post({ name: 'Zoë', text: 'Ahoy' });
  for (const news of await Promise.all(polls)) expect(news).toEqual([{ id: 1, name: 'Zoë', text: 'Ahoy' }]);

  const next = poll(1);
  await post({ name: 'Bo', text: 'Hi' });
  expect(await next).toEqual([{ id: 2, name: 'Bo', text: 'Hi' }]);
});
