import { join } from 'node:path';
import { type JSDocTag, ModuleKind, Node, Project, type SourceFile, SyntaxKind, ts } from 'ts-morph';
import { ENTRY_POINTS } from '../../packaging/entry-points.js';

/** One name that users can reach, as the published types declare it. */
export interface PublicName {
  readonly name: string;
  /** Empty for a type that is only mentioned by others. */
  readonly entryPoints: string[];
  readonly text: string;
  readonly isDocumented: boolean;
  /** From its own JSDoc. */
  readonly description: string;
  readonly examples: string[];
  /** `text`, with the JSDoc of its members. */
  readonly documentedText: string;
}

/**
 * The declarations of each entry point as they are published: without bodies, private members or what is marked
 * internal.
 */
function publishedModules(root: string): [entryPoint: string, module: SourceFile][] {
  const compilerOptions = { noEmit: false, declaration: true, emitDeclarationOnly: true, noCheck: true };
  const source = new Project({
    tsConfigFilePath: join(root, 'tsconfig.json'),
    skipAddingFilesFromTsConfig: true,
    compilerOptions,
  });
  for (const entryPoint of ENTRY_POINTS) source.addSourceFileAtPath(join(root, entryPoint.source));
  source.resolveSourceFileDependencies();
  const published = new Project({
    compilerOptions: { module: ModuleKind.Preserve, types: [] },
    skipLoadingLibFiles: true,
  });
  for (const { filePath, text } of source.emitToMemory().getFiles())
    published.createSourceFile(declarationPath(filePath), text);
  return ENTRY_POINTS.map((entryPoint) => [
    entryPoint.specifier,
    published.getSourceFileOrThrow(declarationPath(join(root, entryPoint.source))),
  ]);
}

/** Under a folder that does not exist, so that an import cannot resolve to the source beside it. */
const declarationPath = (path: string): string => join('/published', path.replace(/(\.d)?\.ts$/, '.d.ts'));

/** Every export of the entry points, and every type of ours that one of them mentions. */
export function readSurface(root: string): PublicName[] {
  const found = new Map<Node, { name: string; entryPoints: string[]; declarations: Node[] }>();
  const note = (name: string, declarations: Node[]): string[] => {
    const [first] = declarations as [Node];
    if (!found.has(first)) found.set(first, { name, entryPoints: [], declarations });
    return found.get(first)?.entryPoints ?? [];
  };
  for (const [entryPoint, module] of publishedModules(root)) {
    for (const [name, declarations] of module.getExportedDeclarations()) note(name, declarations).push(entryPoint);
  }
  // A Map's iterator also visits what is added on the way.
  for (const { declarations } of found.values()) {
    for (const identifier of declarations.flatMap((each) => each.getDescendantsOfKind(SyntaxKind.Identifier))) {
      const symbol = identifier.getSymbol();
      const mentioned = (symbol?.getAliasedSymbol() ?? symbol)?.getDeclarations().filter(isOurs) ?? [];
      if (mentioned.length > 0) note(identifier.getText(), mentioned);
    }
  }
  return [...found.values()].map(({ name, entryPoints, declarations }) => {
    const statements = declarations.map(statementOf);
    const docs = statements.flatMap((each) => (Node.isJSDocable(each) ? each.getJsDocs() : []));
    const tags = docs.flatMap((doc) => doc.getTags());
    const isExample = (tag: JSDocTag): boolean => tag.getTagName() === 'example';
    const otherTags = tags.filter((tag) => !isExample(tag)).map((tag) => `- ${withoutMargin(tag.getText()).slice(1)}`);
    return {
      name,
      entryPoints,
      text: declarations.map(print).join('\n'),
      isDocumented: docs.length > 0,
      description: [...docs.map((doc) => doc.getDescription().trim()), otherTags.join('\n')]
        .filter(Boolean)
        .join('\n\n'),
      examples: tags.filter(isExample).map((tag) => tag.getCommentText() ?? ''),
      documentedText: statements.map((each) => withoutModifiers(each.getText())).join('\n'),
    };
  });
}

const withoutMargin = (comment: string): string => comment.replaceAll(/^ *\* ?/gm, '').trim();

const withoutModifiers = (text: string): string =>
  text.replace(/^(export )?(declare )?/, '').replace(/^ +#private;\n/m, '');

const statementOf = (node: Node): Node =>
  Node.isVariableDeclaration(node) ? (node.getVariableStatement() ?? node) : node;

function isOurs(node: Node): boolean {
  const statement = statementOf(node);
  const isImport = Node.isImportDeclaration(statement);
  return (
    !isImport && Node.isSourceFile(statement.getParent()) && node.getSourceFile().getFilePath().includes('/published/')
  );
}

function print(node: Node): string {
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  const text = printer.printNode(
    ts.EmitHint.Unspecified,
    statementOf(node).compilerNode,
    node.getSourceFile().compilerNode,
  );
  return withoutModifiers(text);
}
