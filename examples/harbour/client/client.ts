import { HttpClient, HttpFields, registerPoolStrategies } from 'pierhead';
import { frameCodec } from 'pierhead/http2';
import { Http2FrameType, HttpHeader, PoolStrategyName } from './generated/index.js';

export { HttpHeader };

registerPoolStrategies({
  sparing: ({ uses }) => ({ select: (available) => available.find((entry) => entry.usageCount < uses) }),
});

const tideReport = frameCodec(Http2FrameType.TIDE_REPORT);

/** Asks for a berth, and prints what the harbour says. */
export async function arrive(url: string, key: string, tonnes: number): Promise<void> {
  const client = new HttpClient({
    protocols: ['h2c'],
    pool: { strategy: { name: PoolStrategyName.SPARING, options: { uses: 1 } } },
    http2: {
      settings: { tideReports: 1 },
      extensions: [{ type: tideReport.type, onFrame: (frame) => console.log('Report:', tideReport.decode(frame)) }],
    },
  });
  const headers = HttpFields.build()
    .putTyped(HttpHeader.BERTH_KEY, key)
    .putTyped(HttpHeader.CALL_SIGN, 'GBTT')
    .putTyped(HttpHeader.CARGO, [{ value: 'coal', parameters: { tonnes } }]);
  const response = await client.request(url, { headers });
  console.log('Status:', response.status, await response.text());
  console.log('Sent:', headers);
  console.log('Side:', response.headers.getTyped(HttpHeader.BERTH_SIDE));
  console.log('Quota:', response.headers.getTyped(HttpHeader.BERTH_QUOTA));
  await client.close();
}
