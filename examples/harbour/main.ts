import { arrive, HttpHeader } from '@harbour/client';
import { createHarbour, HttpStatus } from '@harbour/server';
import { Server } from 'pierhead';

const harbour = createHarbour();
const openHarbour = createHarbour({ isOpen: true });
const unrelated = new Server({ handler: (_request, response) => response.end() });
const servers = [harbour, openHarbour, unrelated];
await Promise.all(servers.map((server) => server.start()));

await arrive(harbour.url, 'secret', 900);

const answers = await Promise.all(servers.map((server) => fetch(server.url)));
console.log('Without a key:', ...answers.map(({ status }) => status));
console.log('Each has its enums:', HttpHeader.BERTH_SIDE, HttpStatus.RUN_AGROUND);

await Promise.all(servers.map((server) => server.stop()));
