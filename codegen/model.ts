import { lengthsOf } from '../src/constants/payload-types.js';
import type {
  CharacterClass,
  Frame,
  Header,
  HeaderGroup,
  Http3Frame,
  Mode,
  Named,
  Setting,
  Spec,
  Status,
} from './spec.js';
import { camelCase, constantName, literal } from './text.js';

const STATUS_CLASSES = ['informational', 'success', 'redirection', 'client-error', 'server-error'];
const MAX_SETTING_VALUE = 2 ** 32 - 1;

export type Model = ReturnType<typeof buildModel>;

/** What the declarations and templates are written from: the spec with its defaults and derived facts filled in. */
export function buildModel(spec: Spec) {
  const { http2, http3, hpack, compliance } = spec;
  const allowedBy = modesByViolation(compliance.modes);
  return {
    headers: spec.headers.headers.map(headerOf),
    headerGroups: spec['header-groups'].groups.map(headerGroupOf),
    values: spec['header-values'].values.map((entry) => member({ ...entry, name: entry.value })),
    methods: spec.methods.methods.map(member),
    statuses: spec.statuses.statuses.map(statusOf),
    versions: spec.versions.versions.map(member),
    classes: spec.characters.classes.map((entry) => ({ ...member(entry), table: characterTable(entry) })),
    violations: compliance.violations.map((violation) => ({
      ...member(violation),
      allowedBy: allowedBy.get(violation.name) ?? [],
    })),
    modes: compliance.modes.map(member),
    preface: http2.preface,
    flags: http2.flags.map((flag) => ({ ...member(flag), value: flag.mask })),
    http2Sizes: constantsOf(http2.sizes),
    urgency: constantsOf(http2.urgency),
    hpackSizes: constantsOf(hpack.sizes),
    frames: http2.frames.map(frameOf).map((frame) => ({
      ...frame,
      flagMask: http2.flags.reduce((mask, flag) => (frame.flags.includes(flag.name) ? mask | flag.mask : mask), 0),
    })),
    settings: http2.settings.map(settingOf),
    errorCodes: http2.errorCodes.map((error) => ({ ...member(error), value: error.code })),
    staticTable: hpack.staticTable.map((entry, position) => ({ ...entry, index: position + 1 })),
    huffmanCodes: hpack.huffmanCodes.map(({ bits }) => `0x${Number.parseInt(bits, 2).toString(16)}`),
    huffmanCodeLengths: hpack.huffmanCodes.map(({ bits }) => bits.length),
    http3StreamTypes: constantsOf(http3.streamTypes),
    http3Reserved: http3.reserved,
    http3Grease: http3.grease,
    http3Frames: http3.frames.map(http3FrameOf),
    http3Settings: http3.settings.map(http3SettingOf),
    http3ErrorCodes: http3.errorCodes.map((error) => ({ ...member(error), value: error.code })),
    qpackTable: spec.qpack.staticTable,
    strategies: spec['pool-strategies'].strategies.map((entry) => ({ ...member(entry), options: entry.options ?? [] })),
    caching: {
      ...spec.caching,
      directives: spec.caching.directives.map((entry) => ({ ...entry, key: camelCase(constantName(entry.name)) })),
    },
    fetch: spec.fetch,
    quic: quicOf(spec.quic),
    webSocket: { opcodes: {}, ...spec.websocket },
    closeCodes: spec.websocket.closeCodes.map((entry) => ({ ...member(entry), value: entry.code })),
  };
}

/** The first and last byte of `09` or `20-7E`. */
export function parseRange(range: string): [first: number, last: number] {
  return [Number.parseInt(range.slice(0, 2), 16), Number.parseInt(range.slice(-2), 16)];
}

function member<Entry extends Named>(entry: Entry) {
  return { ...entry, constant: entry.constant ?? constantName(entry.name), value: entry.name };
}

function modesByViolation(modes: readonly Mode[]): Map<string, string[]> {
  const names = new Map<string, string[]>();
  for (const { name, allows } of modes) {
    for (const violation of allows) if (!names.get(violation)?.push(name)) names.set(violation, [name]);
  }
  return names;
}

function headerOf(entry: Header) {
  return { type: 'string', ...member(entry), lowerCaseName: entry.name.toLowerCase() };
}

function headerGroupOf(entry: HeaderGroup) {
  const group = { prefixes: [], except: [], ...entry };
  const list = (names: readonly string[]): string => names.map((name) => literal(name.toLowerCase())).join(', ');
  return { ...group, code: { names: list(group.headers), prefixes: list(group.prefixes), except: list(group.except) } };
}

function statusOf(entry: Status) {
  return {
    ...member({ ...entry, name: entry.reason }),
    value: entry.code,
    description: entry.description ?? `${entry.code} ${entry.reason}.`,
    statusClass: STATUS_CLASSES[Math.floor(entry.code / 100) - 1],
    mayHaveBody: entry.mayHaveBody ?? true,
    redirect: entry.redirect,
  };
}

/** A frame with its defaults. */
export function frameOf(entry: Frame) {
  const { flags = [], stream = 'either', lengthMultiple = 1, lengthErrorScope = 'connection', payload } = entry;
  const facts = { flags, stream, lengthMultiple, lengthErrorScope, payload, ...lengthsOf(entry) };
  return { ...member(entry), ...facts, value: entry.type };
}

export function http3FrameOf(entry: Http3Frame) {
  const { stream = 'either', lengthMultiple = 1, payload } = entry;
  return { ...member(entry), stream, lengthMultiple, payload, ...lengthsOf(entry), value: entry.type };
}

/** `{ maxStreamId: 7 }` gives the constant `MAX_STREAM_ID`. */
function constantsOf(values: Readonly<Record<string, number>> = {}) {
  return Object.entries(values).map(([key, value]) => ({
    constant: constantName(key.replace(/[A-Z]/g, '_$&')),
    value,
  }));
}

/** A setting with its defaults. */
export function settingOf(entry: Setting) {
  return {
    initial: Infinity,
    min: 0,
    max: MAX_SETTING_VALUE,
    error: 'PROTOCOL_ERROR',
    ...member(entry),
    value: entry.id,
    camelCaseName: camelCase(entry.name),
  };
}

export function http3SettingOf(entry: Setting) {
  return settingOf({ max: Infinity, error: 'SETTINGS_ERROR', ...entry });
}

function quicOf(quic: Spec['quic']) {
  const frameDefaults = { flagBits: 0, inHandshake: false, ackEliciting: true, probing: false, serverOnly: false };
  const frames = quic.frames.map((frame) => ({ ...frameDefaults, ...frame }));
  return {
    ...quic,
    sizes: constantsOf(quic.sizes),
    frameTypes: frames.flatMap((frame) =>
      Array.from({ length: 2 ** frame.flagBits }, (_, flags) => ({ ...frame, type: frame.type + flags })),
    ),
    transportParameters: quic.transportParameters.map((entry) => ({
      ...{ initial: undefined, min: 0, max: Infinity, serverOnly: false, ...entry },
      key: camelCase(entry.name),
      isInteger: entry.type === 'integer',
    })),
  };
}

function characterTable({ ranges, characters = '' }: CharacterClass): number[] {
  const table = new Array<number>(256).fill(0);
  for (const [first, last] of ranges.map(parseRange)) table.fill(1, first, last + 1);
  for (const character of characters) table[character.charCodeAt(0)] = 1;
  return table;
}
