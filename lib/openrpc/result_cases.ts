// Works out which arguments pick which variants of a method's result. For example, `getblock` has
// one case for each verbosity, and a client gets one overload for each case.

import { type ArgumentValues, readCondition } from "./conditions.ts";
import {
  alternativesOf,
  type Field,
  type Literal,
  type Method,
  type Variant,
  type Warn,
} from "./model.ts";

/** What one argument must be for a case to apply. */
export interface Constraint {
  /** The name of the parameter. */
  param: string;
  /** The member of that parameter, if the argument lies inside an object. */
  member: string | undefined;
  /** The values that pick the case. The first is the one that Core's docs give. */
  values: Literal[];
  /** Whether leaving the argument out picks the case too. */
  isDefault: boolean;
}

/** One choice of arguments, with the variants of the result that it can give. */
export interface ResultCase {
  constraints: Constraint[];
  variants: Variant[];
  /** The choice in a few words, such as `verbosity 2`. It is empty if every flag is false. */
  label: string;
}

/** An argument on which the form of the result depends. */
interface Selector {
  field: Field;
  param: string;
  member: string | undefined;
}

/** Finds the argument that a condition calls `name`, among the parameters or inside one. */
function findSelector({ params }: Method, name: string): Selector | undefined {
  let param = params.find((each) => each.name === name);
  // The conditions of getorphantxs say "verbose", though its parameter is named "verbosity".
  if (name === "verbose") param ??= params.find((each) => each.name === "verbosity");
  if (param) return { field: param, param: param.name, member: undefined };

  for (const outer of params) {
    if (outer.shape.kind !== "object") continue;
    const field = outer.shape.fields.find((each) => each.name === name);
    if (field) return { field, param: outer.name, member: name };
  }
  return undefined;
}

/** The value that the node uses when the argument is left out. */
function defaultOf(field: Field): Literal {
  // getblocktemplate documents no default for its mode.
  const undocumented = field.name === "mode" ? "template" : false;
  return (field.default as Literal | undefined) ?? undocumented;
}

/** A condition that does not mention the argument means its default. */
function toConstraint({ field, param, member }: Selector, asked: Literal | undefined): Constraint {
  const defaultValue = defaultOf(field);
  const value = asked ?? defaultValue;
  const values = [value];
  const takesBoolean = alternativesOf(field.shape).some(({ kind }) => kind === "boolean");
  if (takesBoolean && value === 0) values.push(false);
  if (takesBoolean && value === 1) values.push(true);
  return { param, member, values, isDefault: field.optional && values.includes(defaultValue) };
}

function labelOf(name: string, value: Literal): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return `verbosity ${value}`;
  return value ? name : "";
}

/** Makes the case, still without variants, in which the selectors have the `asked` values. */
function toCase(selectors: ReadonlyMap<string, Selector>, asked: ArgumentValues): ResultCase {
  const constraints: Constraint[] = [];
  const labels: string[] = [];
  for (const [name, selector] of selectors) {
    const constraint = toConstraint(selector, asked[name]);
    constraints.push(constraint);
    labels.push(labelOf(name, constraint.values[0]));
  }
  return { constraints, variants: [], label: labels.join(" ").trim() };
}

/** The cases of a method. There are none if its result does not follow from its arguments. */
export function resultCasesOf(method: Method, warn: Warn): ResultCase[] {
  if (method.variants.length < 2) return [];

  const selectors = new Map<string, Selector>();
  const choices: { variant: Variant; asked: ArgumentValues }[] = [];
  for (const variant of method.variants) {
    const { condition } = variant;
    const asked = readCondition(condition);
    const names = Object.keys(asked ?? {});
    for (const name of names) {
      const selector = findSelector(method, name);
      if (selector) selectors.set(name, selector);
    }
    if (asked === undefined || !names.every((name) => selectors.has(name))) {
      warn(`${method.name} has the unknown condition "${condition}", so its result is a union`);
      return [];
    }
    choices.push({ variant, asked });
  }

  // Variants that ask for the same arguments share a case.
  const cases = new Map<string, ResultCase>();
  for (const { variant, asked } of choices) {
    const candidate = toCase(selectors, asked);
    const key = JSON.stringify(candidate.constraints);
    const resultCase = cases.get(key) ?? candidate;
    resultCase.variants.push(variant);
    cases.set(key, resultCase);
  }
  return cases.size > 1 ? [...cases.values()] : [];
}
