import { HttpClient, registerHeadCheck, registerPoolStrategies, Server } from 'pierhead';
import { frameCodec } from 'pierhead/http2';
import {
  ComplianceViolation,
  Http2FrameType,
  Http2Setting,
  HttpHeader,
  HttpStatus,
  PoolStrategyName,
} from './generated/index.js';

registerHeadCheck({
  violation: ComplianceViolation.MISSING_BERTH_KEY,
  request: ({ fields }) => !fields.contains(HttpHeader.BERTH_KEY),
});

registerPoolStrategies({
  sparing: ({ uses }) => ({ select: (available) => available.find((entry) => entry.usageCount < uses) }),
});

const tideReport = frameCodec(Http2FrameType.TIDE_REPORT);

const server = new Server({
  handler(request, response) {
    const session = request.http2Stream?.session;
    if (session?.remoteSetting(Http2Setting.TIDE_REPORTS)) {
      session.sendExtension(tideReport.encode({ height: 120, station: 'North Quay' }));
    }
    if (request.path === '/shallows') response.status = HttpStatus.RUN_AGROUND;
    response.headers.putTyped(HttpHeader.TIDE_HEIGHT, 120);
    response.end();
  },
});
await server.start();

const headers = { [HttpHeader.BERTH_KEY]: 'secret' };
const client = new HttpClient({
  baseUrl: server.url,
  pool: { strategy: { name: PoolStrategyName.SPARING, options: { uses: 1 } } },
});

const first = await client.request('/shallows', { headers });
await first.text();
console.log('Status:', first.status, first.reason);
console.log('Tide:', first.headers.getTyped(HttpHeader.TIDE_HEIGHT)?.toFixed(1));
console.log('Sent:', first.request.headers);

const second = await client.request('/');
console.log('Without a key:', second.status, (await second.text()).includes(ComplianceViolation.MISSING_BERTH_KEY));
console.log('New connection:', second.connection !== first.connection);

const listener = new HttpClient({
  protocols: ['h2c'],
  http2: {
    settings: { tideReports: 1 },
    extensions: [{ type: tideReport.type, onFrame: (frame) => console.log('Report:', tideReport.decode(frame)) }],
  },
});
await listener.request(server.url, { headers });

await Promise.all([client.close(), listener.close()]);
await server.stop();
