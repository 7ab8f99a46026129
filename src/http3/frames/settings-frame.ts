import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { RESERVED_SETTINGS } from '../../../generated/http3-table.js';
import type { ByteWriter } from '../../base/byte-writer.js';
import { connectionError, frameError } from '../errors.js';
import { type Http3Settings, SETTINGS } from '../settings.js';
import { grease, writeVarints } from './frame.js';
import { VarintReader } from './varint-reader.js';

/** The payload of SETTINGS. */
export function writeSettings(writer: ByteWriter, settings: Http3Settings): void {
  for (const { setting, name, initial } of SETTINGS.known.values()) {
    const value = settings[name] ?? initial;
    if (value !== initial) writeVarints(writer, setting, value);
  }
  writeVarints(writer, grease(), grease());
}

/** RFC 9114 section 7.2.4. Unknown identifiers are ignored. */
export function readSettings(payload: Buffer): Http3Settings {
  const settings = { ...SETTINGS.initial };
  const seen = new Set<number>();
  const varint = new VarintReader();
  let position = 0;
  const next = (): number => {
    const isThere = position < payload.length;
    if (isThere) position = varint.read(payload, position, payload.length);
    if (!isThere || varint.missing > 0) throw frameError('SETTINGS ends within a setting');
    return varint.value;
  };
  while (position < payload.length) {
    const [identifier, value] = [next(), next()];
    if (RESERVED_SETTINGS.includes(identifier) || seen.has(identifier)) {
      const fault = seen.has(identifier) ? 'is given twice' : 'belongs to HTTP/2';
      throw connectionError(Http3ErrorCode.SETTINGS_ERROR, `The setting ${identifier} ${fault}`);
    }
    seen.add(identifier);
    const info = SETTINGS.known.get(identifier);
    if (info === undefined) continue;
    if (value < info.min || value > info.max)
      throw connectionError(info.error, `The setting ${info.name} cannot be ${value}`);
    settings[info.name] = value;
  }
  return Object.freeze(settings);
}
