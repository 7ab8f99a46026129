export type JsonPath = readonly (string | number)[];

/** Records that the value at `path`, in the file being read, is wrong. */
export type Report = (path: JsonPath, message: string) => void;

/** Everything that stops a run, one line for each problem. */
export class CodegenError extends Error {
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    super(problems.join('\n'));
    this.name = 'CodegenError';
    this.problems = problems;
  }
}

/** `$.headers[3].name` */
export function formatPath(path: JsonPath): string {
  const steps = path.map((step) =>
    /^[A-Za-z_$][\w$]*$/.test(String(step)) ? `.${step}` : `[${JSON.stringify(step)}]`,
  );
  return `$${steps.join('')}`;
}
