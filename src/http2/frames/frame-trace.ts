import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { Http2Flag } from '../../../generated/http2-flag.js';
import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { Http2Setting } from '../../../generated/http2-setting.js';
import { FRAME_TABLE } from '../../../generated/http2-table.js';
import { asBuffer } from '../../base/bytes.js';
import { quote } from '../../base/errors.js';
import { traceFrame } from '../../base/trace.js';
import type { Http2FrameHeader, Http2GoAway, SettingEntry } from './frame.js';

const FLAGS = ['END_STREAM', 'END_HEADERS', 'PADDED', 'PRIORITY'] as const;
/** Each of these gets its line from its own method, once its payload is known. */
const WITH_PAYLOAD: readonly number[] = [
  Http2FrameType.RST_STREAM,
  Http2FrameType.SETTINGS,
  Http2FrameType.GOAWAY,
  Http2FrameType.WINDOW_UPDATE,
];

const nameOfErrorCode = (code: number): string => Http2ErrorCode[code] ?? `errorCode=${code}`;

/** Traces the frames of one direction. It never shows content or field blocks. */
export class FrameTrace {
  readonly #event: string;

  private constructor(event: string) {
    this.#event = event;
  }

  /** `undefined` unless NODE_DEBUG asks for frames. */
  static of(name: string, direction: 'sent' | 'received'): FrameTrace | undefined {
    return traceFrame && new FrameTrace(`${name} ${direction}`);
  }

  header({ type, flags, streamId, length }: Http2FrameHeader): void {
    const info = FRAME_TABLE[type];
    const isAck = (type === Http2FrameType.SETTINGS || type === Http2FrameType.PING) && flags & Http2Flag.ACK;
    if (WITH_PAYLOAD.includes(type) && !isAck) return;
    const names = isAck ? ['ACK'] : FLAGS.filter((name) => flags & (info?.flags ?? 0) & Http2Flag[name]);
    this.#write(info?.name ?? `type=${type}`, `stream=${streamId}`, `length=${length}`, ...names);
  }

  reset(streamId: number, errorCode: number): void {
    this.#write('RST_STREAM', `stream=${streamId}`, nameOfErrorCode(errorCode));
  }

  settings(entries: readonly SettingEntry[]): void {
    this.#write('SETTINGS', entries.map(([id, value]) => `${Http2Setting[id] ?? id}=${value}`).join(' '));
  }

  goAway({ lastStreamId, errorCode, debugData }: Http2GoAway): void {
    const reason = debugData.length > 0 ? [quote(asBuffer(debugData).toString())] : [];
    this.#write('GOAWAY', `lastStream=${lastStreamId}`, nameOfErrorCode(errorCode), ...reason);
  }

  windowUpdate(streamId: number, increment: number): void {
    this.#write('WINDOW_UPDATE', `stream=${streamId}`, `increment=${increment}`);
  }

  #write(...words: string[]): void {
    traceFrame?.(`${this.#event} ${words.join(' ')}`);
  }
}
