import { IndentationText, NewLineKind, Project, QuoteKind, type SourceFile } from 'ts-morph';
import type { Model } from './model.js';
import type { Documented, SpecName, StrategyOption } from './spec.js';
import { commentText, docLines, literal, notice } from './text.js';

interface EnumDefinition {
  readonly name: string;
  readonly source: SpecName;
  readonly summary: string;
  readonly members: readonly (Documented & { readonly constant: string; readonly value: string | number })[];
}

/** The enums, by the name of their module. */
function enumsOf(model: Model): Record<string, EnumDefinition> {
  return {
    'compliance-mode': {
      name: 'ComplianceMode',
      source: 'compliance',
      summary: 'The named sets of allowed violations.',
      members: model.modes,
    },
    'compliance-violation': {
      name: 'ComplianceViolation',
      source: 'compliance',
      summary: 'The departures from the RFCs that can be allowed one by one.',
      members: model.violations,
    },
    'http-header': {
      name: 'HttpHeader',
      source: 'headers',
      summary:
        "Known field names, in their canonical spelling.\n@example\nresponse.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');",
      members: model.headers,
    },
    'http-header-value': {
      name: 'HttpHeaderValue',
      source: 'header-values',
      summary: 'Common field values.',
      members: model.values,
    },
    'http-method': { name: 'HttpMethod', source: 'methods', summary: 'Known request methods.', members: model.methods },
    'http-status': {
      name: 'HttpStatus',
      source: 'statuses',
      summary: 'Known status codes.\n@example\nresponse.status = HttpStatus.NOT_FOUND;',
      members: model.statuses,
    },
    'http-version': { name: 'HttpVersion', source: 'versions', summary: 'Versions of HTTP.', members: model.versions },
    'http2-error-code': {
      name: 'Http2ErrorCode',
      source: 'http2',
      summary: 'The reasons that RST_STREAM and GOAWAY give (RFC 9113 7).',
      members: model.errorCodes,
    },
    'http2-flag': {
      name: 'Http2Flag',
      source: 'http2',
      summary: "The bits of a frame's flags. What a bit means depends on the frame's type.",
      members: model.flags,
    },
    'http2-frame-type': {
      name: 'Http2FrameType',
      source: 'http2',
      summary: 'HTTP/2 frame types.',
      members: model.frames,
    },
    'http2-setting': {
      name: 'Http2Setting',
      source: 'http2',
      summary: 'The identifiers in a SETTINGS frame.',
      members: model.settings,
    },
    'pool-strategy': {
      name: 'PoolStrategyName',
      source: 'pool-strategies',
      summary: 'The built-in ways for a pool to choose an entry.',
      members: model.strategies,
    },
    'websocket-close-code': {
      name: 'WebSocketCloseCode',
      source: 'websocket',
      summary: 'Why a WebSocket closed. 4000 to 4999 are free for applications.',
      members: model.closeCodes,
    },
  };
}

/** The public half of generated/, by file name: the enums, the strategies' option types and their index. */
export function renderDeclarations(model: Model): Map<string, string> {
  const project = new Project({
    useInMemoryFileSystem: true,
    skipLoadingLibFiles: true,
    manipulationSettings: {
      indentationText: IndentationText.TwoSpaces,
      newLineKind: NewLineKind.LineFeed,
      quoteKind: QuoteKind.Single,
    },
  });
  const files = new Map<string, string>();
  const index = project.createSourceFile('index.ts');
  for (const [module, definition] of Object.entries(enumsOf(model))) {
    const file = project.createSourceFile(`${module}.ts`);
    addEnum(file, definition);
    if (definition.source === 'pool-strategies') addStrategyOptions(file, model.strategies);
    const types = file.getInterfaces().map((type) => ({ name: type.getName(), isTypeOnly: true }));
    index.addExportDeclaration({ moduleSpecifier: `./${module}.js`, namedExports: [definition.name, ...types] });
    files.set(file.getBaseName(), `// ${notice(`spec/${definition.source}.json`)}\n\n${file.getFullText()}`);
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
      docs: [docLines(member).join('\n') || commentText(`${member.value}.`)],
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
      type: (writer) => {
        if (strategy.options.length === 0) return void writer.write('Record<string, never>');
        writer.inlineBlock(() => {
          for (const option of strategy.options) {
            writer.writeLine(`/** ${describeOption(option)} */`).writeLine(`${option.name}?: ${option.type};`);
          }
        });
      },
    })),
  });
  file.formatText({ indentSize: 2 });
}

function describeOption(option: StrategyOption): string {
  const facts = [`Default ${option.default}`];
  if (option.minimum !== undefined) facts.push(`at least ${option.minimum}`);
  if (option.maximum !== undefined) facts.push(`at most ${option.maximum}`);
  return [...docLines(option), `${facts.join(', ')}.`].join(' ');
}
