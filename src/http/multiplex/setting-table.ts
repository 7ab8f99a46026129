import { describeValue, InvalidArgumentError } from '../../base/errors.js';
import { is, type Rules } from '../../base/options.js';
import { SpecTable } from '../../constants/registered-specs.js';

interface SettingInfo {
  readonly setting: number;
  readonly name: string;
  readonly initial: number;
  readonly min: number;
  readonly max: number;
  readonly error: number;
}

/** The settings of one version of HTTP: the built-in ones, and those of a project. */
export class SettingTable<Info extends SettingInfo> {
  /** Of the built-in ones. */
  readonly initial: Readonly<Record<Info['name'], number>>;
  readonly #builtIn: ReadonlyMap<number, Info>;
  readonly #withProject: SpecTable<ReadonlyMap<number, Info>>;
  readonly #file: string;

  /** @param file Where a project declares them. */
  constructor(
    builtIn: ReadonlyMap<number, Info>,
    list: 'settings' | 'http3Settings',
    file: string,
    defaults: Pick<Info, 'max' | 'error'>,
  ) {
    const initial = Object.fromEntries([...builtIn.values()].map((info) => [info.name, info.initial]));
    this.initial = Object.freeze(initial as Record<Info['name'], number>);
    this.#builtIn = builtIn;
    this.#file = file;
    this.#withProject = new SpecTable((specs) => {
      const table = new Map(builtIn);
      for (const own of specs.flatMap((spec) => spec[list] ?? [])) {
        const {
          id,
          name,
          initial = Number.POSITIVE_INFINITY,
          min = 0,
          max = defaults.max,
          error = defaults.error,
        } = own;
        if (builtIn.has(id) || Object.hasOwn(this.initial, name)) continue;
        table.set(id, { setting: id, name, initial, min, max, error } as Info);
      }
      return table;
    });
  }

  /** By identifier. */
  get known(): ReadonlyMap<number, Info> {
    return this.#withProject.current ?? this.#builtIn;
  }

  /** For an object of values by name. */
  rules(includes: (info: Info) => boolean = () => true): Rules<object> {
    const ruleOf = ({ name, min, max }: Info) => [name, is.integer(min, Math.min(max, Number.MAX_SAFE_INTEGER))];
    return Object.fromEntries([...this.known.values()].filter(includes).map(ruleOf));
  }

  /** The value of `setting` among `values`, or else its initial one. */
  valueIn(values: Readonly<Record<string, number>> | undefined, setting: number): number {
    const info = this.known.get(setting);
    if (info) return values?.[info.name] ?? info.initial;
    const advice = `Declare it in ${this.#file}, and import the generated module first.`;
    throw new InvalidArgumentError(`Unknown setting ${describeValue(setting)}. ${advice}`);
  }
}
