import {
  type AnyNode,
  type ExportDefaultDeclaration,
  type Identifier,
  type Literal,
  type Pattern,
  type Position,
  type Program,
  parse,
} from 'acorn';
import { fullAncestor } from 'acorn-walk';

/** One `import` or `export ... from` statement. */
export interface Request {
  readonly specifier: string;
  readonly position: Position;
  /** Whether it is `export * from`. */
  readonly isStar: boolean;
  /** From each local name to the name that it imports, or to `*` for the namespace. */
  readonly imports: Map<string, string>;
  /** The same, for the names that it exports again. */
  readonly reexports: Map<string, string>;
}

export interface ModuleSyntax {
  /** The code without its module syntax. All else keeps its line and column, so that the source map still fits. */
  readonly body: string;
  readonly requests: readonly Request[];
  /** From each exported name to the local one. */
  readonly exports: ReadonlyMap<string, string>;
  readonly isModule: boolean;
  readonly hasTopLevelAwait: boolean;
}

/** Stands for `import` in `import(...)`, and is as long. */
export const DYNAMIC_IMPORT = '$$load';
/** Stands for `export default `, and is as long. */
const DEFAULT_DECLARATION = 'var $default = ';

/** Gives an anonymous default export the name that it has in Node, unless the class has a static `name`. */
const RENAME_DEFAULT = `if ($default.name === '$default') ({}).constructor.defineProperty($default, 'name', { value: 'default' });`;

type Edit = [start: number, end: number, text: string];

const nameOf = (node: Identifier | Literal): string => (node.type === 'Identifier' ? node.name : String(node.value));

/** Takes apart JavaScript as esbuild prints it: one statement a line, with single spaces between the words. */
export function readModuleSyntax(code: string): ModuleSyntax {
  const program = parseProgram(code);
  const edits: Edit[] = [];
  const blank = (start: number, end: number): unknown =>
    edits.push([start, end, code.slice(start, end).replace(/[^\n]/g, ' ')]);
  const requests: Request[] = [];
  const exports = new Map<string, string>();
  let isModule = false;
  let hasTopLevelAwait = false;

  for (const node of program.body) {
    if (!/^(?:Import|Export)/.test(node.type)) continue;
    isModule = true;
    const request = requestOf(node);
    if (request) {
      requests.push(request);
      blank(node.start, node.end);
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const { exported, local } of node.specifiers) exports.set(nameOf(exported), nameOf(local));
      const { declaration } = node;
      const ids = declaration?.type === 'VariableDeclaration' ? declaration.declarations : [declaration];
      for (const name of ids.flatMap((each) => namesIn(each?.id))) exports.set(name, name);
      blank(node.start, declaration?.start ?? node.end);
    } else if (node.type === 'ExportDefaultDeclaration') {
      const { declaration } = node;
      const isNamed = declaration.type === 'FunctionDeclaration' || declaration.type === 'ClassDeclaration';
      const name = isNamed ? declaration.id?.name : undefined;
      exports.set('default', name ?? '$default');
      if (name) blank(node.start, node.start + DEFAULT_DECLARATION.length);
      else edits.push(...nameDefaultExport(node, code));
    }
  }

  fullAncestor(program, (node, _state, ancestors) => {
    if (node.type === 'ImportExpression') edits.push([node.start, node.start + DYNAMIC_IMPORT.length, DYNAMIC_IMPORT]);
    else if (node.type === 'MetaProperty' && node.meta.name === 'import') isModule = true;
    else if (awaits(node) && !ancestors.some(({ type }) => type.includes('Function'))) hasTopLevelAwait = true;
  });

  let body = '';
  let offset = 0;
  for (const [start, end, text] of edits.sort(([a], [b]) => a - b)) {
    body += code.slice(offset, start) + text;
    offset = end;
  }
  body += code.slice(offset);
  return { body, requests, exports, isModule: isModule || hasTopLevelAwait, hasTopLevelAwait };
}

/** The edits that bind an `export default` without a name to `$default`. */
function nameDefaultExport({ start, end, declaration }: ExportDefaultDeclaration, code: string): Edit[] {
  const isAnonymous = /Function|Class/.test(declaration.type) && !('id' in declaration && declaration.id);
  const after: Edit = [end, end, isAnonymous ? `; ${RENAME_DEFAULT}` : ';'];
  if (declaration.type !== 'FunctionDeclaration') {
    return [[start, start + DEFAULT_DECLARATION.length, DEFAULT_DECLARATION], after];
  }
  // It stays a declaration, which a module in a cycle can call before this one has run.
  const parameters = code.indexOf('(', declaration.start);
  const head = `${code.slice(declaration.start, parameters)} $default`;
  return [[start, parameters, head.padEnd(parameters - start)], after];
}

function parseProgram(code: string): Program {
  const options = { ecmaVersion: 'latest', locations: true } as const;
  try {
    return parse(code, { ...options, sourceType: 'module' });
  } catch (asModule) {
    try {
      return parse(code, { ...options, sourceType: 'script', allowReturnOutsideFunction: true });
    } catch {
      throw asModule;
    }
  }
}

function requestOf(node: AnyNode): Request | undefined {
  if (!('source' in node) || node.source?.type !== 'Literal') return undefined;
  const imports = new Map<string, string>();
  const reexports = new Map<string, string>();
  for (const each of 'specifiers' in node ? node.specifiers : []) {
    if (each.type === 'ExportSpecifier') reexports.set(nameOf(each.exported), nameOf(each.local));
    else if (each.type === 'ImportSpecifier') imports.set(each.local.name, nameOf(each.imported));
    else imports.set(each.local.name, each.type === 'ImportDefaultSpecifier' ? 'default' : '*');
  }
  if (node.type === 'ExportAllDeclaration' && node.exported) reexports.set(nameOf(node.exported), '*');
  const isStar = node.type === 'ExportAllDeclaration' && !node.exported;
  return { specifier: nameOf(node.source), position: node.source.loc?.start as Position, isStar, imports, reexports };
}

function namesIn(pattern: Pattern | null | undefined): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'ObjectPattern':
      return pattern.properties.flatMap((each) => namesIn(each.type === 'Property' ? each.value : each));
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'RestElement':
      return namesIn(pattern.argument);
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    default:
      return [];
  }
}

function awaits(node: AnyNode): boolean {
  if (node.type === 'ForOfStatement') return node.await;
  return node.type === 'AwaitExpression' || (node.type === 'VariableDeclaration' && node.kind === 'await using');
}
