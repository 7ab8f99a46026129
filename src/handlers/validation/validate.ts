import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, type Rules } from '../../base/options.js';
import { MAX_PROBLEMS, ValidationError, type ValidationProblem } from '../../http/validation-error.js';
import { type Handler, type HandlerObject, middleware, type ServerRequest } from '../../server/index.js';
import { SCHEMA_RULE, type SchemaIssue, type StandardSchema } from './standard-schema.js';

/** A schema for each part of a request that `validate()` checks. */
export interface ValidateOptions {
  query?: StandardSchema;
  /** The content, as JSON. */
  json?: StandardSchema;
  /** The content, as a URL-encoded form. */
  form?: StandardSchema;
}

/** What `validate()` adds to a request: the output of each schema. */
export interface WithValid<Schemas extends ValidateOptions> {
  readonly valid: {
    readonly [Part in keyof Schemas]: Schemas[Part] extends StandardSchema<infer Output> ? Output : never;
  };
}

type Part = keyof ValidateOptions;

const RULES: Rules<ValidateOptions> = { query: SCHEMA_RULE, json: SCHEMA_RULE, form: SCHEMA_RULE };

const READERS: Readonly<Record<Part, (request: ServerRequest) => unknown>> = {
  query: (request) => toObject(request.query),
  json: (request) => request.json(),
  form: (request) => request.form().then(toObject),
};

/**
 * Checks a request against Standard Schemas, and gives `next` their typed output in `request.valid`. A request that
 * fails gets a 400 that lists the problems.
 *
 * @example
 * validate({ json: z.object({ name: z.string() }) }, (request, response) => response.end(request.valid.json.name));
 */
export function validate<Schemas extends ValidateOptions, Extra = unknown>(
  schemas: Schemas,
  next: Handler<Extra & WithValid<Schemas>>,
): HandlerObject<Extra> {
  checkOptions<ValidateOptions>('validate', schemas, RULES);
  const parts = (Object.entries(schemas) as [Part, StandardSchema][]).filter(([, schema]) => schema !== undefined);
  if (parts.length === 0) throw new InvalidArgumentError('validate needs a schema for query, json or form');
  if (schemas.json && schemas.form) throw new InvalidArgumentError('validate takes json or form, not both');
  return middleware<WithValid<Schemas>>(
    async (request, response, inner) => {
      // An outer validate() may have checked another part.
      const valid: Record<string, unknown> = { ...(request as { valid?: object }).valid };
      let problems: ValidationProblem[] | undefined;
      for (const [part, schema] of parts) {
        const result = await schema['~standard'].validate(await READERS[part](request));
        if (!result.issues) valid[part] = result.value;
        else problems = [...(problems ?? []), ...problemsOf(part, result.issues)];
      }
      if (problems) return response.sendError(new ValidationError(problems));
      return inner(Object.assign(request.wrap({}), { valid } as WithValid<Schemas>), response);
    },
    { name: 'validate' },
  )<Extra>(next);
}

function problemsOf(part: Part, issues: readonly SchemaIssue[]): ValidationProblem[] {
  return issues.slice(0, MAX_PROBLEMS).map(({ message, path = [] }) => {
    const keys = Array.from(path, (step) => (typeof step === 'object' ? step.key : step));
    return { in: part, path: keys.map((key) => (typeof key === 'symbol' ? String(key) : key)), message };
  });
}

/** A name that repeats, or that ends in `[]`, gives an array. */
function toObject(parameters: URLSearchParams): Record<string, string | string[]> {
  const values = new Map<string, string | string[]>();
  for (const [given, value] of parameters) {
    const isList = given.endsWith('[]');
    const name = isList ? given.slice(0, -2) : given;
    const earlier = values.get(name);
    if (Array.isArray(earlier)) earlier.push(value);
    else if (earlier !== undefined) values.set(name, [earlier, value]);
    else values.set(name, isList ? [value] : value);
  }
  return Object.fromEntries(values);
}
