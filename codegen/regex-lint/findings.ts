import { analyse } from 'scslre';
import ts from 'typescript';

export interface Finding {
  readonly line: number;
  readonly message: string;
}

const CAUSES = {
  Self: 'a quantifier can match the same text in several ways',
  Trade: 'two quantifiers can match the same text',
  Move: 'it is tried again at each position of a long run',
} as const;

/** A comment on the line above that gives the reason why a finding is harmless. */
const EXCUSE = /^\s*\/\/ regex-lint: \S/;

/** The regular expressions in `code` whose time can grow faster than their input, or that cannot be analysed. */
export function findSlowExpressions(code: string): Finding[] {
  const file = ts.createSourceFile('module.ts', code, ts.ScriptTarget.Latest, true);
  const lines = code.split('\n');
  const findings: Finding[] = [];
  const visit = (node: ts.Node): void => {
    const message = problemOf(node);
    if (message !== undefined) {
      const { line } = file.getLineAndCharacterOfPosition(node.getStart());
      if (!EXCUSE.test(lines[line - 1] ?? '')) findings.push({ line: line + 1, message });
    }
    node.forEachChild(visit);
  };
  visit(file);
  return findings;
}

function problemOf(node: ts.Node): string | undefined {
  if (ts.isRegularExpressionLiteral(node)) {
    const end = node.text.lastIndexOf('/');
    return analyseExpression(node.text.slice(1, end), node.text.slice(end + 1));
  }
  if (!(ts.isNewExpression(node) || ts.isCallExpression(node)) || node.expression.getText() !== 'RegExp') return;
  const parts = node.arguments ?? [];
  if (!parts.every(ts.isStringLiteralLike)) return 'A pattern that is built at run time cannot be analysed';
  const [source = '', flags = ''] = parts.map((part) => (part as ts.StringLiteralLike).text);
  return analyseExpression(source, flags);
}

function analyseExpression(source: string, flags: string): string | undefined {
  const [report] = analyse({ source, flags }).reports;
  if (!report) return undefined;
  return `/${source}/${flags} can take ${report.exponential ? 'exponential' : 'polynomial'} time: ${CAUSES[report.type]}`;
}
