import { IndentationText, NewLineKind, Project, QuoteKind, type SourceFile } from 'ts-morph';
import { type EnumDefinition, enumsOf } from './enums.js';
import { LISTS } from './lists.js';
import type { Model } from './model.js';
import { docLines, literal, notice } from './text.js';
import { memberDocs, optionsType } from './type-text.js';

function createProject(): Project {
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
      type: optionsType(strategy.options, () => true),
    })),
  });
  file.formatText({ indentSize: 2 });
}
