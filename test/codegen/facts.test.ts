import { readFileSync } from 'node:fs';
import { STATUS_CODES, validateHeaderName, validateHeaderValue } from 'node:http';
import { constants as nodeHttp2 } from 'node:http2';
import * as constants from 'pierhead/constants';
import { describe, expect, it } from 'vitest';
import * as characters from '../../generated/character-table.js';
import { MODE_TABLE } from '../../generated/compliance-table.js';
import { HEADER_TABLE } from '../../generated/header-table.js';
import { HUFFMAN_CODE_LENGTHS, HUFFMAN_CODES, STATIC_TABLE } from '../../generated/hpack-table.js';
import { FRAME_TABLE, SETTING_TABLE } from '../../generated/http2-table.js';
import { METHOD_TABLE } from '../../generated/method-table.js';
import { STATUS_TABLE } from '../../generated/status-table.js';
import { hasSharedData, readSharedJson } from '../support/shared-data.js';

const membersOf = (enumObject: object): [string, number][] =>
  Object.entries(enumObject).filter(([, value]) => typeof value === 'number');

/** A table of the characters that `check` does not throw on. */
function acceptedBy(check: (character: string) => void): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => {
    try {
      check(String.fromCharCode(byte));
      return 1;
    } catch {
      return 0;
    }
  });
}

describe('the generated facts', () => {
  it('are public as enums, never as tables', () => {
    expect(Object.keys(constants)).toContain('HttpHeader');
    expect(Object.keys(constants).filter((name) => /^[A-Z_]+$/.test(name))).toEqual([]);
  });

  it('agree with node:http on the bytes of names and values', () => {
    expect(characters.TOKEN_CHARACTERS).toEqual(acceptedBy(validateHeaderName));
    expect(characters.FIELD_VALUE_CHARACTERS).toEqual(acceptedBy((character) => validateHeaderValue('a', character)));
  });

  it('follow the grammar of targets and hosts', () => {
    const matching = (pattern: RegExp): Uint8Array => acceptedBy((character) => expect(character).toMatch(pattern));
    expect(characters.TARGET_CHARACTERS).toEqual(matching(/[!"$-~\x80-\xff]/));
    expect(characters.HOST_CHARACTERS).toEqual(matching(/[\w.~!$&'()*+,;=%-]/));
  });

  it('agree with node:http on reasons, but for those that RFC 9110 renamed', () => {
    const differing = [...STATUS_TABLE].filter(([code, { reason }]) => STATUS_CODES[code] !== reason);
    expect([413, 422]).toEqual(expect.arrayContaining(differing.map(([code]) => code)));
    expect(STATUS_TABLE.get(413)).toMatchObject({ reason: 'Content Too Large', statusClass: 'client-error' });
  });

  it('give no body to 1xx, 204 and 304', () => {
    const bodiless = [...STATUS_TABLE.values()].filter((info) => !info.mayHaveBody).map((info) => info.status);
    expect(bodiless.filter((status) => status >= 200)).toEqual([204, 304]);
    expect(bodiless).toEqual(expect.arrayContaining([100, 101, 102, 103]));
  });

  it('tell safe from idempotent methods', () => {
    expect(METHOD_TABLE.get('GET')).toEqual({
      method: 'GET',
      safe: true,
      idempotent: true,
      expectsContent: false,
      cacheable: true,
    });
    expect(METHOD_TABLE.get('PUT')).toEqual({
      method: 'PUT',
      safe: false,
      idempotent: true,
      expectsContent: true,
      cacheable: false,
    });
    expect(METHOD_TABLE.get('POST')).toMatchObject({ safe: false, idempotent: false });
  });

  it('agree with nghttp2 on error codes, flags and settings', () => {
    const node: Record<string, unknown> = nodeHttp2;
    for (const [name, code] of membersOf(constants.Http2ErrorCode)) expect(node[`NGHTTP2_${name}`], name).toBe(code);
    for (const [name, mask] of membersOf(constants.Http2Flag)) expect(node[`NGHTTP2_FLAG_${name}`], name).toBe(mask);
    for (const [name, id] of membersOf(constants.Http2Setting).filter(([, value]) => value <= 8)) {
      expect(node[`NGHTTP2_SETTINGS_${name}`], name).toBe(id);
    }
    expect(SETTING_TABLE.get(5)).toMatchObject({
      name: 'maxFrameSize',
      min: node.MIN_MAX_FRAME_SIZE,
      max: node.MAX_MAX_FRAME_SIZE,
    });
  });

  it('index frames by type, with the mask of their flags', () => {
    expect(FRAME_TABLE[1]).toMatchObject({ name: 'HEADERS', flags: 0x2d, stream: 'required', maxLength: Infinity });
    expect(FRAME_TABLE[6]).toMatchObject({ name: 'PING', flags: 1, stream: 'forbidden', minLength: 8, maxLength: 8 });
  });

  it("know HPACK's static names and the fields that HTTP/2 forbids", () => {
    const names = STATIC_TABLE.map(([name]) => name).filter((name) => !name.startsWith(':'));
    expect(HEADER_TABLE.map((info) => info.lowerCaseName)).toEqual(expect.arrayContaining(names));
    const forbidden = HEADER_TABLE.filter((info) => info.connectionSpecific).map((info) => info.header);
    expect(forbidden.sort()).toEqual(['Connection', 'Keep-Alive', 'Proxy-Connection', 'Transfer-Encoding', 'Upgrade']);
  });

  it('derive the same Huffman codes from their lengths as the spec has', () => {
    const { huffmanCodes } = JSON.parse(readFileSync(new URL('../../spec/hpack.json', import.meta.url), 'utf8'));
    expect([...HUFFMAN_CODES]).toEqual(huffmanCodes.map(({ bits }) => Number.parseInt(bits, 2)));
  });

  it.skipIf(!hasSharedData)("hold RFC 7541's tables", () => {
    expect({
      staticTable: STATIC_TABLE,
      huffmanCodes: [...HUFFMAN_CODES],
      huffmanCodeLengths: [...HUFFMAN_CODE_LENGTHS],
    }).toEqual(readSharedJson('rfc7541-tables.json'));
  });

  it("allow nothing by default, and no ambiguous path in a mode other than the server's default", () => {
    expect(MODE_TABLE.RFC9112.allows).toEqual([]);
    const { SERVER_DEFAULT: _, ...others } = MODE_TABLE;
    const allowed = Object.values(others).flatMap((mode) => mode.allows);
    expect(allowed.filter((name) => /AMBIGUOUS|PATH|UTF8/.test(name))).toEqual([]);
  });
});
