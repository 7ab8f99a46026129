import { HttpHeader } from '../../../generated/http-header.js';
import { isPromiseLike } from '../../base/callback.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { checkOptions, type Rules } from '../../base/options.js';
import { MAX_PROBLEMS, ValidationError, type ValidationProblem } from '../../http/validation-error.js';
import { type Handler, type HandlerObject, middleware, type ServerRequest } from '../../server/index.js';
import { SCHEMA_RULE, type SchemaIssue, type SchemaResult, type StandardSchema } from './standard-schema.js';

/** A schema for each part of a request that `validate()` checks. */
export interface ValidateOptions {
  /** `request.params`, so `validate()` must be inside the route or mount. */
  params?: StandardSchema;
  /** By names in lower case. The values of a name that repeats are joined. */
  headers?: StandardSchema;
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

const RULES: Rules<ValidateOptions> = {
  params: SCHEMA_RULE,
  headers: SCHEMA_RULE,
  query: SCHEMA_RULE,
  json: SCHEMA_RULE,
  form: SCHEMA_RULE,
};

const READERS: Readonly<Record<Part, (request: ServerRequest) => unknown>> = {
  params: paramsOf,
  headers: headersOf,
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
  if (parts.length === 0)
    throw new InvalidArgumentError('validate needs a schema for params, headers, query, json or form');
  if (schemas.json && schemas.form) throw new InvalidArgumentError('validate takes json or form, not both');
  return middleware<WithValid<Schemas>>(
    (request, response, inner) => {
      // An outer validate() may have checked another part.
      const valid: Record<string, unknown> = { ...(request as { valid?: object }).valid };
      let problems: ValidationProblem[] | undefined;
      const checkFrom = (index: number): unknown => {
        const [part, schema] = parts[index] ?? [];
        if (!part || !schema) {
          if (problems) return response.sendError(new ValidationError(problems));
          return inner(Object.assign(request.wrap({}), { valid } as WithValid<Schemas>), response);
        }
        const onResult = (result: SchemaResult<unknown>): unknown => {
          if (result.issues) problems = [...(problems ?? []), ...problemsOf(part, result.issues)];
          else valid[part] = result.value;
          return checkFrom(index + 1);
        };
        return andThen(READERS[part](request), (value) => andThen(schema['~standard'].validate(value), onResult));
      };
      return checkFrom(0);
    },
    { name: 'validate' },
  )<Extra>(next);
}

/** Makes no promise for a part that is at hand and a schema that is synchronous. */
function andThen<Value>(value: Value | PromiseLike<Value>, next: (value: Value) => unknown): unknown {
  return isPromiseLike(value) ? (value as PromiseLike<Value>).then(next) : next(value as Value);
}

function problemsOf(part: Part, issues: readonly SchemaIssue[]): ValidationProblem[] {
  return issues.slice(0, MAX_PROBLEMS).map(({ message, path = [] }) => {
    const keys = Array.from(path, (step) => (typeof step === 'object' ? step.key : step));
    return { in: part, path: keys.map((key) => (typeof key === 'symbol' ? String(key) : key)), message };
  });
}

function paramsOf({ params }: ServerRequest & { params?: object }): object {
  if (params) return { ...params };
  throw new InvalidStateError(
    "validate has a schema for params, but is outside any route. Wrap the route's handler in it",
  );
}

/** RFC 9110 section 5.3, and RFC 9113 section 8.2.3 for cookies. */
function headersOf({ headers }: ServerRequest): Record<string, string> {
  const values: Record<string, string> = {};
  for (const { lowerCaseName: name, header, value } of headers) {
    const separator = header === HttpHeader.COOKIE ? '; ' : ', ';
    values[name] = Object.hasOwn(values, name) ? values[name] + separator + value : value;
  }
  return values;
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
