// Works out which arguments pick which variant of a result. Conditions are prose, so this is a
// table.

import {
  type Field,
  type Literal,
  type Method,
  optionsOf,
  type Variant,
  type Warn,
} from "./model.ts";

/** Gives the arguments, by name, that a matching condition asks for. */
type Reading = [RegExp, (...groups: string[]) => Record<string, Literal>];

const toValue = (text: string): Literal => JSON.parse(text);
const VALUE = String.raw`(true|false|0|[1-9]\d?)`;
const pattern = (source: string): RegExp => new RegExp(`^${source}$`, "i");

const READINGS: Reading[] = [
  [
    pattern(`for verbose = false and mempool_sequence = true`),
    () => ({ verbose: false, mempool_sequence: true }),
  ],
  [pattern(`for (\\w+) ?= ?${VALUE}`), (name, value) => ({ [name]: toValue(value) })],
  [
    pattern(
      `if (\\w+) is (?:not set or )?(?:set to )?${VALUE}(?: or unspecified| and the proof \\w+)?`,
    ),
    (name, value) => ({ [name]: toValue(value) }),
  ],
  [pattern(`mode "(\\w+)"`), (mode) => ({ mode })],
  [pattern(`when action=='(\\w+)'.*`), (action) => ({ action })],
  [pattern(`if the proposal was (?:not )?accepted with mode=='(\\w+)'`), (mode) => ({ mode })],
  [
    pattern(`(otherwise|if the (utxo was not found|block was accepted)|for .* descriptors)?`),
    () => ({}),
  ],
];

/** What one argument must be for a case to apply. */
export interface Constraint {
  /** The parameter, and the member of it if the argument is inside an object. */
  param: string;
  member: string | undefined;
  values: Literal[];
  /** Whether leaving the argument out picks this case too. */
  isDefault: boolean;
}

/** The variants that one choice of arguments can give. */
export interface Case {
  constraints: Constraint[];
  variants: Variant[];
  /** The choice in a few words, such as `Verbosity2`. */
  label: string;
}

interface Selector {
  field: Field;
  param: string;
  member: string | undefined;
}

function findSelector({ params }: Method, name: string): Selector | undefined {
  // The conditions of getorphantxs say "verbose" for its verbosity.
  const param = params.find((each) => each.name === name) ??
    params.find((each) => name === "verbose" && each.name === "verbosity");
  if (param) return { field: param, param: param.name, member: undefined };
  for (const { name: param, shape } of params) {
    const field = shape.kind === "object" && shape.fields.find((each) => each.name === name);
    if (field) return { field, param, member: name };
  }
}

function constrain({ field, param, member }: Selector, given: Literal | undefined): Constraint {
  // getblocktemplate documents no default for its mode.
  const fallback = field.default as Literal ?? (field.name === "mode" ? "template" : false);
  const value = given ?? fallback;
  const takesBoolean = optionsOf(field.shape).some(({ kind }) => kind === "boolean");
  const values = (value === 0 || value === 1) && takesBoolean ? [value, value === 1] : [value];
  return { param, member, values, isDefault: field.optional && values.includes(fallback) };
}

function labelOf(name: string, value: Literal): string {
  if (typeof value === "string") return value;
  return typeof value === "number" ? `verbosity ${value}` : value ? name : "";
}

/** The cases of a method. There are none if its result does not follow from its arguments. */
export function casesOf(method: Method, warn: Warn): Case[] {
  if (method.variants.length < 2) return [];
  const selectors = new Map<string, Selector>();
  const choices: Record<string, Literal>[] = [];
  for (const { condition } of method.variants) {
    const [regex, read] = READINGS.find(([regex]) => regex.test(condition)) ?? [];
    const choice = read?.(...regex!.exec(condition)!.slice(1).map((text) => text?.toLowerCase()));
    const names = Object.keys(choice ?? {});
    if (choice === undefined || names.some((name) => !findSelector(method, name))) {
      warn(`${method.name} has the unknown condition "${condition}", so its result is a union`);
      return [];
    }
    for (const name of names) selectors.set(name, findSelector(method, name)!);
    choices.push(choice);
  }
  const cases = new Map<string, Case>();
  choices.forEach((choice, index) => {
    const constraints = [...selectors].map(([name, selector]) => constrain(selector, choice[name]));
    const label = [...selectors.keys()].map((name, at) => labelOf(name, constraints[at].values[0]));
    const key = JSON.stringify(constraints);
    if (!cases.has(key)) {
      cases.set(key, { constraints, variants: [], label: label.join(" ").trim() });
    }
    cases.get(key)!.variants.push(method.variants[index]);
  });
  return cases.size > 1 ? [...cases.values()] : [];
}
