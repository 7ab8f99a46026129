import { Ajv, type AnySchema, type DefinedError, type ValidateFunction } from 'ajv';
import { describeValue, quote, toError } from '../src/base/errors.js';
import { type JsonFile, readJsonFile } from './json-file.js';
import type { JsonPath } from './problems.js';

/** The JSON Schemas in spec/. */
export class Schemas {
  readonly #ajv = new Ajv({ allErrors: true, verbose: true, strict: true, allowUnionTypes: true });
  readonly #root: string;
  readonly #problems: string[];
  readonly #hasCommon: boolean;
  readonly #compiled = new Map<string, ValidateFunction | undefined>();

  constructor(root: string, problems: string[]) {
    this.#root = root;
    this.#problems = problems;
    this.#hasCommon = this.#compile('common') !== undefined;
  }

  /** Reports where `file` departs from its schema. Returns the paths whose values cannot be relied on. */
  validate(name: string, file: JsonFile): JsonPath[] {
    if (this.#hasCommon && !this.#compiled.has(name)) this.#compiled.set(name, this.#compile(name));
    const validate = this.#compiled.get(name);
    if (!validate) return [[]];
    validate(file.value);
    const broken: JsonPath[] = [];
    for (const error of (validate.errors ?? []) as DefinedError[]) {
      const steps = error.instancePath.split('/').slice(1);
      const path = steps.map((step) => (/^\d+$/.test(step) ? Number(step) : step));
      if (error.keyword === 'additionalProperties') {
        const known = Object.keys(error.parentSchema?.properties ?? {}).join(', ');
        file.report([...path, error.params.additionalProperty], `unknown key; the keys here are ${known}`);
      } else {
        file.report(path, describe(error));
        broken.push(path);
      }
    }
    return broken;
  }

  #compile(name: string): ValidateFunction | undefined {
    const key = `${name}.schema.json`;
    const file = readJsonFile(this.#root, `spec/${key}`, this.#problems);
    try {
      return file && this.#ajv.addSchema(file.value as AnySchema, key).getSchema(key);
    } catch (error) {
      file?.report([], toError(error).message);
      return undefined;
    }
  }
}

function describe(error: DefinedError): string {
  const found = describeValue(error.data);
  switch (error.keyword) {
    case 'required':
      return `the key ${quote(error.params.missingProperty)} is missing`;
    case 'pattern':
      return `must be ${error.parentSchema?.title ?? `like /${error.params.pattern}/`}, not ${found}`;
    case 'enum':
      return `must be one of ${error.params.allowedValues.join(', ')}, not ${found}`;
    case 'type':
      return `must be of type ${error.params.type}, not ${found}`;
    case 'minProperties':
    case 'minItems':
      return error.params.limit === 1 ? 'must not be empty' : String(error.message);
    case 'minimum':
    case 'maximum':
      return `${error.message}, not ${found}`;
    default:
      return error.message ?? `fails the schema's ${error.keyword}`;
  }
}
