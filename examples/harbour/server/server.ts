import { Pool, registerPoolStrategies, Server } from 'pierhead';
import { frameCodec } from 'pierhead/http2';
import {
  ComplianceMode,
  ComplianceViolation,
  Http2FrameType,
  Http2Setting,
  HttpHeader,
  HttpStatus,
} from './generated/index.js';

export { HttpStatus };

const { preferred } = registerPoolStrategies<string>({
  preferred: ({ berths }) => ({ select: (free) => free.find(({ value }) => berths.includes(value)) ?? free[0] }),
});

const tideReport = frameCodec(Http2FrameType.TIDE_REPORT);

export function createHarbour({ isOpen = false } = {}): Server {
  const berths = new Pool<string>({ strategy: preferred.with({ berths: ['North Quay'] }) });
  return new Server({
    compliance: isOpen ? `SERVER_DEFAULT,${ComplianceMode.OPEN_HARBOUR}` : ComplianceMode.SERVER_DEFAULT,
    headChecks: [
      {
        violation: ComplianceViolation.MISSING_BERTH_KEY,
        request: ({ fields }) => !fields.contains(HttpHeader.BERTH_KEY),
      },
    ],
    handler({ headers, http2Stream }, response) {
      const berth = berths.acquire({ create: () => 'North Quay' });
      if (berth && http2Stream?.session.remoteSetting(Http2Setting.TIDE_REPORTS)) {
        http2Stream.session.sendExtension(tideReport.encode({ station: berth.value, height: -20, current: 1.5 }));
      }
      berth?.release();
      const cargo = headers.getTyped(HttpHeader.CARGO) ?? [];
      if (cargo.some(({ parameters }) => parameters.tonnes > 500)) response.status = HttpStatus.RUN_AGROUND;
      response.headers
        .putTyped(HttpHeader.TIDE_HEIGHT, 120)
        .putTyped(HttpHeader.BERTH_SIDE, 'port')
        .putTyped(HttpHeader.BERTH_QUOTA, { remaining: 3 });
      response.end(headers.getTyped(HttpHeader.CALL_SIGN) ?? 'unknown ship');
    },
  });
}
