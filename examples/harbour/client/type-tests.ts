// Compiled, and never run. The build fails if a line under @ts-expect-error compiles.

import { HttpClient, HttpFields, Pool, registerPoolStrategies, Server } from 'pierhead';
import { frameCodec } from 'pierhead/http2';
import { Http2FrameType, HttpHeader, HttpStatus } from './generated/index.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>(true)` compiles only if `value` has exactly the type `T`. */
declare function typeOf<Actual>(value: Actual): { is<Expected>(proof: Same<Actual, Expected>): void };

const fields = HttpFields.build();
const report = frameCodec(Http2FrameType.TIDE_REPORT);

typeOf(fields.getTyped(HttpHeader.BERTH_SIDE)).is<'port' | 'starboard' | undefined>(true);
typeOf(fields.getTyped(HttpHeader.BERTH_QUOTA)).is<{ remaining: number; renews?: Date } | undefined>(true);
typeOf(fields.getTyped(HttpHeader.CARGO)).is<{ value: string; parameters: { tonnes: number } }[] | undefined>(true);
typeOf(fields.getTyped('tide-height')).is<number | undefined>(true);
typeOf(fields.getTyped(HttpHeader.BERTH_KEY)).is<string | undefined>(true);
typeOf(fields.getTyped(HttpHeader.LAST_MODIFIED)).is<Date | undefined>(true);
typeOf(fields.getTyped(HttpHeader.VARY)).is<string[] | undefined>(true);
typeOf(fields.getParsed(HttpHeader.CACHE_CONTROL)?.maxAge).is<number | undefined>(true);
typeOf(fields.getParsed('retry-after')).is<number | Date | undefined>(true);
typeOf(fields.at(0)?.header === HttpHeader.BERTH_KEY).is<boolean>(true);
fields.putTyped(HttpHeader.PRIORITY, { u: 1, i: true }).putTyped(HttpHeader.CARGO, fields.getTyped(HttpHeader.CARGO));

// @ts-expect-error: not one of its values
fields.putTyped(HttpHeader.BERTH_SIDE, 'aft');
// @ts-expect-error: a member of another type
fields.putTyped(HttpHeader.BERTH_QUOTA, { remaining: 'oops' });
// @ts-expect-error: a misspelt member
fields.putTyped(HttpHeader.BERTH_QUOTA, { remaining: 3, remainnig: 3 });
// @ts-expect-error: a required member is missing
fields.putTyped(HttpHeader.BERTH_QUOTA, { renews: new Date() });
// @ts-expect-error: a required parameter is missing
fields.putTyped(HttpHeader.CARGO, [{ value: 'coal' }]);
// @ts-expect-error: not a number
fields.putTyped(HttpHeader.TIDE_HEIGHT, '7');
// @ts-expect-error: not a Date
fields.putTyped(HttpHeader.LAST_MODIFIED, 'today');
// @ts-expect-error: a misspelt directive
fields.putParsed(HttpHeader.CACHE_CONTROL, { maxage: 60 });
// @ts-expect-error: it has no parsed form
fields.getParsed(HttpHeader.BERTH_KEY);
// @ts-expect-error: a misspelt header
fields.get(HttpHeader.TIDE_HIGHT);
// @ts-expect-error: no such status
fields.put('status', HttpStatus.SUNK);
// @ts-expect-error: a field of another type
report.encode({ station: '', height: 'high', current: 0 });
// @ts-expect-error: a field is missing
report.encode({ station: '', height: 1 });
// @ts-expect-error: a misspelt setting
new HttpClient({ http2: { settings: { tideReport: 1 } } });
// @ts-expect-error: a misspelt violation
new Server({ handler() {}, headChecks: [{ violation: 'MISSING_BERTH', request: () => true }] });
// @ts-expect-error: a misspelt strategy
registerPoolStrategies({ sparring: () => ({ select: () => undefined }) });
// @ts-expect-error: a misspelt strategy
new Pool({ strategy: 'sparring' });
// @ts-expect-error: an option of another type
new Pool({ strategy: { name: 'sparing', options: { uses: 'few' } } });
