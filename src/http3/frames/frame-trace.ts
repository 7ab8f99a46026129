import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { traceFrame } from '../../base/trace.js';

type Direction = 'sent' | 'received';

/** Traces the frames of one session, and how its streams are broken off. It never shows content or field sections. */
export class FrameTrace {
  readonly #name: string;

  private constructor(name: string) {
    this.#name = name;
  }

  /** `undefined` unless NODE_DEBUG asks for frames. */
  static of(name: string): FrameTrace | undefined {
    return traceFrame && new FrameTrace(name);
  }

  /** SETTINGS and GOAWAY get their lines from their own methods. */
  header(direction: Direction, type: number, streamId: number | undefined, length: number): void {
    if (streamId === undefined && (type === Http3FrameType.SETTINGS || type === Http3FrameType.GOAWAY)) return;
    this.#write(
      direction,
      `${Http3FrameType[type] ?? `type=${type}`} stream=${streamId ?? 'control'} length=${length}`,
    );
  }

  settings(direction: Direction, settings: Readonly<Record<string, number>>): void {
    this.#write(direction, ['SETTINGS', ...Object.entries(settings).map((entry) => entry.join('='))].join(' '));
  }

  goAway(direction: Direction, id: number): void {
    this.#write(direction, `GOAWAY id=${id}`);
  }

  reset(direction: Direction, frame: 'RESET_STREAM' | 'STOP_SENDING', streamId: number, errorCode: number): void {
    this.#write(direction, `${frame} stream=${streamId} ${Http3ErrorCode[errorCode] ?? `errorCode=${errorCode}`}`);
  }

  #write(direction: Direction, text: string): void {
    traceFrame?.(`${this.#name} ${direction} ${text}`);
  }
}
