import { type CodeBlockWriter, IndentationText, NewLineKind, Project, QuoteKind, type SourceFile } from 'ts-morph';
import { LISTS, type ListName } from './lists.js';
import type { Model } from './model.js';
import type { Documented, StrategyOption } from './spec.js';
import { commentText, docLines, literal, notice } from './text.js';

export interface EnumDefinition {
  readonly name: string;
  readonly summary: string;
  readonly list: ListName;
  readonly members: readonly (Documented & { readonly constant: string; readonly value: string | number })[];
}

/** The enums, by the name of their module. */
const ENUMS: Record<string, Omit<EnumDefinition, 'members'>> = {
  'compliance-mode': {
    name: 'ComplianceMode',
    summary: 'The named sets of allowed violations.',
    list: 'modes',
  },
  'compliance-violation': {
    name: 'ComplianceViolation',
    summary: 'The departures from the RFCs that can be allowed one by one.',
    list: 'violations',
  },
  'http-header': {
    name: 'HttpHeader',
    summary:
      "Known field names, in their canonical spelling.\n@example\nresponse.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');",
    list: 'headers',
  },
  'http-header-value': {
    name: 'HttpHeaderValue',
    summary: 'Common field values.',
    list: 'values',
  },
  'http-method': { name: 'HttpMethod', summary: 'Known request methods.', list: 'methods' },
  'http-status': {
    name: 'HttpStatus',
    summary: 'Known status codes.\n@example\nresponse.status = HttpStatus.NOT_FOUND;',
    list: 'statuses',
  },
  'http-version': { name: 'HttpVersion', summary: 'Versions of HTTP.', list: 'versions' },
  'http2-error-code': {
    name: 'Http2ErrorCode',
    summary: 'The reasons that RST_STREAM and GOAWAY give (RFC 9113 7).',
    list: 'errorCodes',
  },
  'http2-flag': {
    name: 'Http2Flag',
    summary: "The bits of a frame's flags. What a bit means depends on the frame's type.",
    list: 'flags',
  },
  'http2-frame-type': {
    name: 'Http2FrameType',
    summary: 'HTTP/2 frame types.',
    list: 'frames',
  },
  'http2-setting': {
    name: 'Http2Setting',
    summary: 'The identifiers in a SETTINGS frame.',
    list: 'settings',
  },
  'pool-strategy': {
    name: 'PoolStrategyName',
    summary: 'The built-in ways for a pool to choose an entry.',
    list: 'strategies',
  },
  'websocket-close-code': {
    name: 'WebSocketCloseCode',
    summary: 'Why a WebSocket closed. 4000 to 4999 are free for applications.',
    list: 'closeCodes',
  },
};

export function enumsOf(model: Model): Record<string, EnumDefinition> {
  return Object.fromEntries(
    Object.entries(ENUMS).map(([module, each]) => [module, { ...each, members: model[each.list] }]),
  );
}

export function createProject(): Project {
  return new Project({
    useInMemoryFileSystem: true,
    skipLoadingLibFiles: true,
    manipulationSettings: {
      indentationText: IndentationText.TwoSpaces,
      newLineKind: NewLineKind.LineFeed,
      quoteKind: QuoteKind.Single,
    },
  });
}

/** The public half of generated/, by file name: the enums, the strategies' option types and their index. */
export function renderDeclarations(model: Model): Map<string, string> {
  const project = createProject();
  const files = new Map<string, string>();
  const index = project.createSourceFile('index.ts');
  for (const [module, definition] of Object.entries(enumsOf(model))) {
    const file = project.createSourceFile(`${module}.ts`);
    addEnum(file, definition);
    if (definition.list === 'strategies') addStrategyOptions(file, model.strategies);
    const types = file.getInterfaces().map((type) => ({ name: type.getName(), isTypeOnly: true }));
    index.addExportDeclaration({ moduleSpecifier: `./${module}.js`, namedExports: [definition.name, ...types] });
    files.set(file.getBaseName(), `// ${notice(`spec/${LISTS[definition.list].file}.json`)}\n\n${file.getFullText()}`);
  }
  return files.set('index.ts', `// ${notice('spec/')}\n\n${index.getFullText()}`);
}

function addEnum(file: SourceFile, { name, summary, members }: EnumDefinition): void {
  // Members that share a value, as END_STREAM and ACK do, are written as aliases of the first.
  const initializer = (member: EnumDefinition['members'][number]): string => {
    const first = members.find(({ value }) => value === member.value) ?? member;
    return first === member ? literal(member.value) : first.constant;
  };
  file.addEnum({
    name,
    isExported: true,
    docs: [summary],
    members: members.map((member) => ({
      name: member.constant,
      initializer: initializer(member),
      docs: [memberDocs(member, '\n')],
    })),
  });
}

function addStrategyOptions(file: SourceFile, strategies: Model['strategies']): void {
  file.addInterface({
    name: 'BuiltInPoolStrategyOptions',
    isExported: true,
    docs: ['The options of each built-in pool strategy, by its name.'],
    properties: strategies.map((strategy) => ({
      name: literal(strategy.name),
      docs: docLines(strategy),
      type: (writer) => writeOptions(writer, strategy.options, () => true),
    })),
  });
  file.formatText({ indentSize: 2 });
}

export function memberDocs(member: EnumDefinition['members'][number], separator = ' '): string {
  return docLines(member).join(separator) || commentText(`${member.value}.`);
}

/** A block with one line for each member, under its JSDoc. The docs must have been through `commentText`. */
export function writeMembers(
  writer: CodeBlockWriter,
  members: readonly { docs?: string; text: string }[],
): CodeBlockWriter {
  return writer.inlineBlock(() => {
    for (const { docs, text } of members) writer.conditionalWriteLine(Boolean(docs), `/** ${docs} */`).writeLine(text);
  });
}

/** The type of a strategy's options. */
export function writeOptions(
  writer: CodeBlockWriter,
  options: readonly StrategyOption[],
  isOptional: (option: StrategyOption) => boolean,
): CodeBlockWriter {
  if (options.length === 0) return writer.write('Record<string, never>');
  const typeOf = ({ type, values }: StrategyOption): string =>
    values?.map(literal).join(' | ') ?? (type === 'integer' ? 'number' : type);
  const members = options.map((option) => ({
    docs: describeOption(option),
    text: `${option.name}${isOptional(option) ? '?' : ''}: ${typeOf(option)};`,
  }));
  return writeMembers(writer, members);
}

function describeOption(option: StrategyOption): string {
  const facts = [option.default === undefined ? 'Required' : `Default ${commentText(literal(option.default))}`];
  if (option.type === 'integer') facts.push('a whole number');
  if (option.minimum !== undefined) facts.push(`at least ${option.minimum}`);
  if (option.maximum !== undefined) facts.push(`at most ${option.maximum}`);
  return [...docLines(option), `${facts.join(', ')}.`].join(' ');
}
