import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import type { RequestMetaData } from '../../http/meta-data.js';

/**
 * The protocols that `head` asks to switch to (RFC 9110 section 7.8, RFC 8441 section 4), in lower case.
 * @param canSendInterim Whether the transport can send the 101 that accepts an Upgrade field.
 */
export function offeredUpgrades({ protocol, fields }: RequestMetaData, canSendInterim: boolean): string[] {
  if (protocol !== undefined) return [protocol.toLowerCase()];
  if (!canSendInterim || !fields.contains(HttpHeader.UPGRADE)) return [];
  if (!fields.contains(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE)) return [];
  return fields.getCSV(HttpHeader.UPGRADE).map((name) => name.toLowerCase());
}
